# The two-step inertial extrapolation, in one pass over memory.

cdef void look_ahead(
    const real[::1] now, const real[::1] last, const real[::1] before, real near, real far,
    real[::1] out,
) noexcept nogil:
    cdef index i
    for i in range(now.shape[0]):
        out[i] = now[i] + near * (now[i] - last[i]) + far * (last[i] - before[i])


def extrapolate(
    const real[::1] now,
    const real[::1] last,
    const real[::1] before,
    double first,
    double second,
    real[::1] out,
):
    cdef index count = now.shape[0]
    require(last.shape[0] == before.shape[0] == out.shape[0] == count, "the lengths differ")
    if count < WORTH_THE_GIL:
        look_ahead(now, last, before, <real>first, <real>second, out)
        return
    with nogil:
        look_ahead(now, last, before, <real>first, <real>second, out)
