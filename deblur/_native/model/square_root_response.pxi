# The passes over pixels that a deconvolution makes around its convolutions.

cdef double DARKEST_ROOT = 0.025  # keeps the square root's gradient finite


cdef void to_light(const real* values, index count, real offset, real* light) noexcept nogil:
    cdef real least = DARKEST_ROOT, root
    cdef index i
    for i in range(count):
        root = max(values[i] + offset, least)
        light[i] = root * root


cdef void to_roots(real* light, index count) noexcept nogil:
    cdef real least = DARKEST_ROOT * DARKEST_ROOT
    cdef index i
    for i in range(count):
        light[i] = <real>sqrt(max(light[i], least))


cdef void through_square(
    real* spread, const real* image, const real* roots, index colours, index rows, index cols,
    index margin, real offset, double darkest, real bend, real* damping,
) noexcept nogil:
    """Multiply `spread` by u = image + offset, and write each pixel's damping.

    That is 1 / (1 + bend ((u / roots - 1)^2 + max(spread, 0))) in the worst plane, with the borders
    of `roots` drawn out by `margin`. It is 0 where every plane presses on `darkest`.
    """
    cdef index seen_rows = rows - 2 * margin, seen = cols - 2 * margin, c, i, j
    cdef Scratch scratch
    cdef real* around = scratch.take(cols)
    cdef real* excess = scratch.take(cols)
    cdef real* free = scratch.take(cols)
    cdef real* gradient
    cdef const real* values
    cdef const real* near
    cdef real least = DARKEST_ROOT, bound = darkest + 1e-4, zero = 0, one = 1, root, apart
    for i in range(rows):
        for j in range(cols):
            excess[j], free[j] = zero, zero
        for c in range(colours):
            near = roots + (c * seen_rows + min(max(i - margin, 0), seen_rows - 1)) * seen
            copy_n(near, seen, around + margin)
            for j in range(margin):
                around[j], around[margin + seen + j] = near[0], near[seen - 1]
            gradient, values = spread + (c * rows + i) * cols, image + (c * rows + i) * cols
            for j in range(cols):
                root = max(values[j] + offset, least)
                apart = root / around[j] - one
                excess[j] = max(excess[j], apart * apart + max(gradient[j], zero))
                free[j] = one if (values[j] > bound) | (gradient[j] < zero) else free[j]
                gradient[j] *= root
        for j in range(cols):
            damping[i * cols + j] = free[j] / (one + bend * excess[j])
