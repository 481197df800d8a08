# The terms of the blind problem that act on a kernel's taps alone.

cdef double EMPTY = 0.6  # the share of the taps that show the gradient's noise


cdef real ranked(real* values, index count, double share) noexcept nogil:
    cdef real* place = values + <index>(share * count)
    nth_element(values, place, values + count)
    return place[0]


cdef double noise_push(
    const real* near, const real* gradient, const index* sample, index count, double threshold
) noexcept nogil:
    """What holds a tap at zero, unless its gradient stands out by `threshold` deviations.

    The noise is measured on those taps of the sample that have least of the kernel `near` them.
    """
    cdef Scratch scratch
    cdef real* work = scratch.take(count)
    cdef index empty = 0, i
    for i in range(count):
        work[i] = near[sample[i]]
    cdef real most = ranked(work, count, EMPTY)
    for i in range(count):
        work[empty] = gradient[sample[i]]
        empty += not near[sample[i]] > most
    cdef double deviation = (ranked(work, empty, 0.84) - ranked(work, empty, 0.16)) / 2
    return threshold * deviation + max(-ranked(work, empty, 0.5), 0)


cdef double spreading_gradient(
    const real* kernel, index count, double weight, real* out
) noexcept nogil:
    """The gradient of weight log |kernel|_3. Returns about its curvature."""
    cdef real peak = 0
    cdef index i
    for i in range(count):
        out[i], peak = kernel[i] * kernel[i], max(peak, kernel[i])
    cdef real scale = weight / dot(out, kernel, count)
    for i in range(count):
        out[i] *= scale
    return scale * peak


cdef void nonnegative_step(
    const Grid* grid, const real* metric, Plane centre, const real* gradient, index iterations,
    real* move,
) noexcept nogil:
    """FISTA toward the x >= 0 that minimises <gradient, x> + |x - centre|^2 / 2 in a metric."""
    cdef index rows = centre.rows, cols = centre.cols, count = rows * cols, n, i
    cdef Scratch scratch
    cdef real* ahead = scratch.zeros(count)
    cdef real* pull = scratch.zeros(count)
    cdef real peak = 0, step, momentum, moved
    for i in range(grid.frequencies):
        peak = max(peak, metric[i])
    step = 1 / peak
    clear(move, count)
    for n in range(iterations):
        if n:
            apply_gain(grid, plane_at(ahead, rows, cols), metric, plane_at(pull, rows, cols))
        momentum = (n + 1.0) / (n + 4.0)
        for i in range(count):
            moved = max(ahead[i] - step * (gradient[i] + pull[i]), -centre.first[i])
            ahead[i] = moved + momentum * (moved - move[i])
            move[i] = moved
    add_to(move, centre.first, count)
