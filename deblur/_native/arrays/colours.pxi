# Changes of colour basis, each in one pass over memory.

cdef enum:
    RUN = 256  # pixels at a time


cdef inline void mix_run(
    const real* matrix, index row_step, index col_step,
    const real* source, index source_step, real* target, index target_step, index count,
) noexcept nogil:
    cdef real first, second, third
    cdef index i, j
    for i in range(3):
        first, second = matrix[i * row_step], matrix[i * row_step + col_step]
        third = matrix[i * row_step + 2 * col_step]
        for j in range(count):
            target[i * target_step + j] = (
                first * source[j] + second * source[source_step + j]
                + third * source[2 * source_step + j]
            )


cdef void mix(
    const real* matrix, bint transposed, const real* planes, index count, real* out
) noexcept nogil:
    """Three planes of `count` pixels. `out` is another array."""
    cdef index row_step = 1 if transposed else 3, at = 0
    while at < count:
        mix_run(
            matrix, row_step, 4 - row_step, planes + at, count, out + at, count,
            min(<index>RUN, count - at),
        )
        at += RUN


cdef void confine(
    const real* matrix, real* planes, index count, real low, real high
) noexcept nogil:
    """planes = matrix clip(matrix' planes)."""
    cdef real mixed[3 * RUN]
    cdef index at = 0, run, j
    memset(mixed, 0, sizeof(mixed))
    while at < count:
        run = min(<index>RUN, count - at)
        mix_run(matrix, 1, 3, planes + at, count, mixed, RUN, run)
        for j in range(3 * RUN):
            mixed[j] = min(max(mixed[j], low), high)
        mix_run(matrix, 3, 1, mixed, RUN, planes + at, count, run)
        at += RUN


def mix_colours(const real[:, ::1] matrix, const real[:, ::1] planes, real[:, ::1] out):
    cdef index count = planes.shape[1]
    require(
        is_shape(matrix.shape, 3, 3) and planes.shape[0] == 3 and is_shape(out.shape, 3, count),
        "there must be three planes of one size",
    )
    with nogil:
        mix(&matrix[0, 0], False, &planes[0, 0], count, &out[0, 0])
