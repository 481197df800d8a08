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


def mix_colours(const real[:, ::1] matrix, const real[:, ::1] planes, real[:, ::1] out):
    cdef index count = planes.shape[1], at = 0
    require(
        is_shape(matrix.shape, 3, 3) and planes.shape[0] == 3 and is_shape(out.shape, 3, count),
        "there must be three planes of one size",
    )
    with nogil:
        while at < count:
            mix_run(
                &matrix[0, 0], 3, 1, &planes[0, at], count, &out[0, at], count,
                min(<index>RUN, count - at),
            )
            at += RUN


def project_colours(const real[:, ::1] matrix, real[:, ::1] planes, double low, double high):
    cdef index count = planes.shape[1], at = 0, run, j
    require(is_shape(matrix.shape, 3, 3) and planes.shape[0] == 3, "there must be three planes")
    cdef real mixed[3 * RUN]
    cdef real least = low, most = high
    with nogil:
        memset(mixed, 0, sizeof(mixed))
        while at < count:
            run = min(<index>RUN, count - at)
            mix_run(&matrix[0, 0], 1, 3, &planes[0, at], count, &mixed[0], RUN, run)
            for j in range(3 * RUN):
                mixed[j] = min(max(mixed[j], least), most)
            mix_run(&matrix[0, 0], 3, 1, &mixed[0], RUN, &planes[0, at], count, run)
            at += RUN
