# The two-step inertial extrapolation, in one pass over memory.

def extrapolate(
    const real[::1] now,
    const real[::1] last,
    const real[::1] before,
    double first,
    double second,
    real[::1] out,
):
    cdef index count = now.shape[0], i
    require(last.shape[0] == before.shape[0] == out.shape[0] == count, "the lengths differ")
    cdef real near = first, far = second
    with nogil:
        for i in range(count):
            out[i] = now[i] + near * (now[i] - last[i]) + far * (last[i] - before[i])
