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


def crispness(const real[:, :, ::1] planes, real[:, :, :] out):
    cdef index colours = planes.shape[0], rows = out.shape[1], cols = 4 * out.shape[2]
    cdef index n, i, j, c, k
    require(
        out.shape[0] == 6 and 4 * rows + 2 <= planes.shape[1] and cols + 2 <= planes.shape[2],
        "the blocks do not fit inside the planes",
    )
    cdef Scratch scratch
    cdef index step = cols + 2
    cdef real* grey = scratch.take(6 * step)
    cdef real* sums = scratch.take(6 * cols)  # down each column of a row of blocks
    cdef real share = 1.0 / colours, half = 0.5, twice, across, down, falling, rising
    cdef const real* line
    with nogil:
        for n in range(rows):
            clear(grey, 6 * step)
            for i in range(6):
                for c in range(colours):
                    line = &planes[c, 4 * n + i, 0]
                    for j in range(step):
                        grey[i * step + j] += share * line[j]
            clear(sums, 4 * cols)
            copy_n(grey + step + 1, cols, sums + 4 * cols)
            copy_n(grey + step + 1, cols, sums + 5 * cols)
            for i in range(1, 5):
                line = grey + i * step + 1
                for j in range(cols):
                    twice = line[j] + line[j]
                    across = line[j - 1] + line[j + 1] - twice
                    down = line[j - step] + line[j + step] - twice
                    sums[j] += across * across
                    sums[cols + j] += down * down
                for j in range(cols):
                    twice = line[j] + line[j]
                    falling = line[j - step - 1] + line[j + step + 1] - twice
                    rising = line[j - step + 1] + line[j + step - 1] - twice
                    sums[2 * cols + j] += half * falling * falling
                    sums[3 * cols + j] += half * rising * rising
                for j in range(cols):
                    sums[4 * cols + j] = min(sums[4 * cols + j], line[j])
                    sums[5 * cols + j] = max(sums[5 * cols + j], line[j])
            for j in range(cols // 4):
                for k in range(4):
                    line = sums + k * cols + 4 * j
                    out[k, n, j] = sqrt((line[0] + line[1] + line[2] + line[3]) / 16)
                line = sums + 4 * cols + 4 * j
                out[4, n, j] = min(min(line[0], line[1]), min(line[2], line[3]))
                line = sums + 5 * cols + 4 * j
                out[5, n, j] = max(max(line[0], line[1]), max(line[2], line[3]))
