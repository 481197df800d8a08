# Changes of scale by a whole factor, whose weights repeat from pixel to pixel.

cdef inline void interleave(
    const real* lines, index pitch, index factor, real* out, index cols
) noexcept nogil:
    cdef index j, k
    for j in range(cols):
        for k in range(factor):
            out[j * factor + k] = lines[k * pitch + j]


def enlarge(const real[:, :, ::1] planes, index factor, real[:, :, ::1] out):
    cdef index rows = planes.shape[1], cols = planes.shape[2], n, row, i, k, first
    require(
        min(rows, cols, factor) > 0 and out.shape[0] == planes.shape[0]
        and is_shape(&out.shape[1], factor * rows, factor * cols),
        "it is not that many times the size",
    )
    cdef Scratch scratch
    cdef real* taps = scratch.take(4 * factor)
    cdef real* line = scratch.take(cols + 4) + 2
    cdef real* phases = scratch.take(factor * cols)
    cdef const real* near[4]
    for k in range(factor):  # the first half of a pixel lies before its middle
        cubic_taps((k + 0.5) / factor - 0.5 + (2 * k + 1 < factor), taps + 4 * k)
    with nogil:
        for n in range(planes.shape[0]):
            for row in range(factor * rows):
                k = row % factor
                first = row // factor - 1 - (2 * k + 1 < factor)
                for i in range(4):
                    near[i] = &planes[n, min(max(first + i, 0), rows - 1), 0]
                mix_four(near, taps + 4 * k, line, cols)
                fill_n(line - 2, 2, line[0])
                fill_n(line + cols, 2, line[cols - 1])
                for k in range(factor):
                    for i in range(4):
                        near[i] = line + i - 1 - (2 * k + 1 < factor)
                    mix_four(near, taps + 4 * k, phases + k * cols, cols)
                if factor == 2:  # a literal lets it vectorise
                    interleave(phases, cols, 2, &out[n, row, 0], cols)
                else:
                    interleave(phases, cols, factor, &out[n, row, 0], cols)


cdef void mix_four(const real** lines, const real* weights, real* out, index cols) noexcept nogil:
    cdef real a = weights[0], b = weights[1], c = weights[2], d = weights[3]
    cdef index j
    for j in range(cols):
        out[j] = a * lines[0][j] + b * lines[1][j] + c * lines[2][j] + d * lines[3][j]


cdef inline void gather_means(const real* sums, index factor, real* out, index cols) noexcept nogil:
    cdef real value, share = 1.0 / (factor * factor)
    cdef index j, k
    for j in range(cols):
        value = 0
        for k in range(factor):
            value += sums[j * factor + k]
        out[j] = share * value


def shrink(const real[:, :, ::1] planes, index factor, real[:, :, ::1] out):
    cdef index rows = planes.shape[1], cols = planes.shape[2], n, i, k
    require(
        min(rows, cols, factor) > 0 and out.shape[0] == planes.shape[0]
        and is_shape(&out.shape[1], (rows + factor - 1) // factor, (cols + factor - 1) // factor),
        "it is not that many times smaller",
    )
    cdef Scratch scratch
    cdef real* sums = scratch.take(cols + factor)
    with nogil:
        for n in range(planes.shape[0]):
            for i in range(out.shape[1]):
                copy_n(&planes[n, i * factor, 0], cols, sums)
                for k in range(1, factor):
                    add_to(sums, &planes[n, min(i * factor + k, rows - 1), 0], cols)
                fill_n(sums + cols, factor, sums[cols - 1])
                if factor == 2:
                    gather_means(sums, 2, &out[n, i, 0], out.shape[2])
                else:
                    gather_means(sums, factor, &out[n, i, 0], out.shape[2])
