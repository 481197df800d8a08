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
