# The differences of a picture along one direction, from which its sharpness is measured.

def directional(
    const real[:, :, ::1] grey, const real[:, :, ::1] visible, index down, index across,
    real[:, :, :, ::1] out,
):
    cdef index rows = grey.shape[1] - 2, cols = grey.shape[2] - 2, n, i, j
    require(
        min(rows, cols) > 0 and max(abs(down), abs(across)) <= 1
        and visible.shape[0] == grey.shape[0] and is_shape(&visible.shape[1], rows + 2, cols + 2)
        and is_shape(out.shape, 3, grey.shape[0]) and is_shape(&out.shape[2], rows, cols),
        "the arrays do not match the picture",
    )
    cdef index reach = down * (cols + 2) + across
    cdef const real* here
    cdef const real* shown
    cdef real* lines[3]
    cdef real seen = 0.99, zero = 0, gradient, bend
    cdef double whole = 0
    with nogil:
        for n in range(grey.shape[0]):
            for i in range(rows):
                here, shown = &grey[n, i + 1, 1], &visible[n, i + 1, 1]
                for j in range(3):
                    lines[j] = &out[j, n, i, 0]
                for j in range(cols):
                    gradient = here[j + reach] - here[j - reach]
                    lines[0][j] = max(gradient, -gradient) if shown[j] > seen else zero
                for j in range(cols):
                    bend = (here[j + reach] - here[j]) + (here[j - reach] - here[j])
                    lines[2][j] = bend * bend if shown[j] > seen else zero
                for j in range(cols):
                    lines[1][j] = lines[0][j] * lines[0][j]
                whole += sum_of(lines[0], cols)
    return whole / (grey.shape[0] * rows * cols)


def at_least(real[::1] values, double least):
    cdef index count = 0, i
    cdef real level = least, value
    with nogil:
        for i in range(values.shape[0]):
            values[count] = value = values[i]
            count += value >= level
    return count
