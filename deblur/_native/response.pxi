# The passes over pixels that a deconvolution makes around its convolutions.

cdef double DARKEST_ROOT = 0.025  # keeps the square root's slope finite


def to_light(const real[::1] values, double toe, real[::1] light):
    cdef index count = values.shape[0], i
    require(light.shape[0] == count, "the arrays are not of one size")
    cdef real lift = toe, least = DARKEST_ROOT, root
    with nogil:
        for i in range(count):
            root = max(values[i] + lift, least)
            light[i] = root * root


def to_roots(real[::1] light):
    cdef index i
    cdef real least = DARKEST_ROOT * DARKEST_ROOT
    with nogil:
        for i in range(light.shape[0]):
            light[i] = <real>sqrt(max(light[i], least))


def residual_pull(
    const real[::1] predicted,
    const real[::1] observed,
    const real[::1] weights,
    const real[::1] clipped,
    double toe,
    bint in_light,
    double knee,
    real[::1] pull,
):
    cdef index count = predicted.shape[0], i
    require(
        observed.shape[0] == weights.shape[0] == clipped.shape[0] == pull.shape[0] == count,
        "the arrays are not of one size",
    )
    cdef real lift = toe, most = knee, zero = 0, one = 1, error
    with nogil:
        for i in range(count):
            error = max(predicted[i] - lift - observed[i], -most)
            error = min(error, zero if observed[i] > clipped[i] else most)
            pull[i] = weights[i] * error / (predicted[i] if in_light else one)


def through_square(
    real[:, :, ::1] spread,
    const real[:, :, ::1] image,
    const real[:, :, ::1] roots,
    double toe,
    double darkest,
    double bend,
    real[:, ::1] damping,
):
    cdef index rows = image.shape[1], cols = image.shape[2], seen = roots.shape[2], c, i, j
    cdef index margin = (cols - seen) // 2
    require(
        spread.shape[0] == image.shape[0] == roots.shape[0] and margin >= 0 and seen > 0
        and is_shape(&spread.shape[1], rows, cols) and is_shape(damping.shape, rows, cols)
        and is_shape(&roots.shape[1], rows - 2 * margin, cols - 2 * margin) and rows > 2 * margin,
        "the arrays do not match the image",
    )
    cdef real[:, ::1] lines = np.empty((3, cols), dtype_of(<real*>NULL))
    cdef real* around = &lines[0, 0]
    cdef real* excess = &lines[1, 0]
    cdef real* free = &lines[2, 0]
    cdef real* slope
    cdef const real* values
    cdef const real* near
    cdef real lift = toe, least = DARKEST_ROOT, bound = darkest + 1e-4, weight = bend
    cdef real zero = 0, one = 1, root, apart
    with nogil:
        for i in range(rows):
            for j in range(cols):
                excess[j], free[j] = zero, zero
            for c in range(image.shape[0]):
                near = &roots[c, min(max(i - margin, 0), roots.shape[1] - 1), 0]
                memcpy(around + margin, near, seen * sizeof(real))
                for j in range(margin):
                    around[j], around[margin + seen + j] = near[0], near[seen - 1]
                slope, values = &spread[c, i, 0], &image[c, i, 0]
                for j in range(cols):
                    root = max(values[j] + lift, least)
                    apart = root / around[j] - one
                    excess[j] = max(excess[j], apart * apart + max(slope[j], zero))
                    free[j] = one if (values[j] > bound) | (slope[j] < zero) else free[j]
                    slope[j] *= root
            for j in range(cols):
                damping[i, j] = free[j] / (one + weight * excess[j])


def damped_move(
    real[::1] move,
    const real[::1] gradient,
    const real[::1] damping,
    double step,
    const real[::1] centre,
):
    cdef index count = move.shape[0], i
    require(
        gradient.shape[0] == damping.shape[0] == centre.shape[0] == count,
        "the arrays are not of one size",
    )
    cdef real one = 1, length = step
    with nogil:
        for i in range(count):
            move[i] = centre[i] + damping[i] * move[i] - (one - damping[i]) * length * gradient[i]
