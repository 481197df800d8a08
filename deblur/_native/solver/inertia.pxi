# The two-step inertial extrapolation, in one pass over memory.

cdef void look_ahead(
    const real* now, const real* last, const real* before, real near, real far,
    real* out, index count,
) noexcept nogil:
    cdef index i
    for i in range(count):
        out[i] = now[i] + near * (now[i] - last[i]) + far * (last[i] - before[i])


def extrapolate(now, last, before, double near, double far, out):
    shape = out.shape
    cdef const real* trail[3]
    trail[:] = [numbers(now, shape), numbers(last, shape), numbers(before, shape)]
    cdef real* ahead = numbers(out, shape)
    cdef index count = out.size
    if count < WORTH_THE_GIL:
        look_ahead(trail[0], trail[1], trail[2], near, far, ahead, count)
        return
    with nogil:
        look_ahead(trail[0], trail[1], trail[2], near, far, ahead, count)
