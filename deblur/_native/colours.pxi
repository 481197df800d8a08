# A change of colour basis, in one pass over memory.

def mix_colours(const real[:, ::1] matrix, const real[:, ::1] planes, real[:, ::1] out):
    cdef index count = planes.shape[1], i, j
    require(
        is_shape(matrix.shape, 3, 3) and planes.shape[0] == 3 and is_shape(out.shape, 3, count),
        "there must be three planes of one size",
    )
    cdef real first, second, third
    cdef const real* source = &planes[0, 0]
    cdef real* target
    with nogil:
        for i in range(3):
            first, second, third, target = matrix[i, 0], matrix[i, 1], matrix[i, 2], &out[i, 0]
            for j in range(count):
                target[j] = (
                    first * source[j] + second * source[count + j] + third * source[2 * count + j]
                )
