# Reading and writing a picture of eight bits, which most are, without a copy of it in floats.

ctypedef unsigned char byte


cdef inline void add_bytes(
    const byte* source, index step, index count, bint squared, unsigned int* sums, index pitch
) noexcept nogil:
    cdef index j
    cdef unsigned int value
    for j in range(count):
        value = source[j * step]
        sums[j * pitch] += value * value if squared else value


cdef inline void gather_sums(
    const unsigned int* sums, index pitch, index factor, real scale, real* out, index cols
) noexcept nogil:
    cdef index j, k
    cdef real value
    for j in range(cols):
        value = 0
        for k in range(factor):
            value += <int>sums[(j * factor + k) * pitch]
        out[j] = value / scale


def block_means(real[:, :, ::1] out, const byte[:, :, :] pixels, index factor, bint squared):
    cdef index colours = out.shape[0], rows = out.shape[1], cols = out.shape[2], c, i, k, row
    cdef index height = pixels.shape[0], count = pixels.shape[1], step = pixels.strides[1]
    require(
        0 < factor < 2**15 and colours <= pixels.shape[2]
        and rows == (height + factor - 1) // factor and cols == (count + factor - 1) // factor,
        "it is not that many times smaller",
    )
    # Where a row's bytes adjoin, they are added as one run, which vectorises.
    cdef bint adjoin = pixels.strides[1] == colours and (colours == 1 or pixels.strides[2] == 1)
    cdef real scale = factor * factor * (255.0 * 255 if squared else 255)
    cdef Scratch scratch
    cdef unsigned int* sums = <unsigned int*>scratch.take(cols * factor * colours)
    with nogil:
        for i in range(rows):
            memset(sums, 0, count * colours * sizeof(int))
            for k in range(factor):
                row = min(i * factor + k, height - 1)
                if adjoin:
                    add_bytes(&pixels[row, 0, 0], 1, count * colours, squared, sums, 1)
                for c in range(0 if adjoin else colours):
                    add_bytes(&pixels[row, 0, c], step, count, squared, sums + c, colours)
            for c in range(count * colours, cols * factor * colours):
                sums[c] = sums[c - colours]
            for c in range(colours):
                if colours == 3 and factor == 1:  # literals let these vectorise
                    gather_sums(sums + c, 3, 1, scale, &out[c, i, 0], cols)
                elif colours == 3 and factor == 2:
                    gather_sums(sums + c, 3, 2, scale, &out[c, i, 0], cols)
                else:
                    gather_sums(sums + c, colours, factor, scale, &out[c, i, 0], cols)


cdef inline void blend_bytes(
    const real* values, double share, const byte* old, index old_step, byte* new, index new_step,
    index count,
) noexcept nogil:
    cdef real made = share, kept = 1 - share, white = 255, zero = 0, value
    cdef index j
    for j in range(count):
        value = made * min(max(white * values[j], zero), white) + kept * old[j * old_step]
        new[j * new_step] = <byte><int>(min(max(value, zero), white) + <real>0.5)


def store_bytes(
    const real[:, :, :] planes, const byte[:, :, :] before, double share, byte[:, :, :] out
):
    cdef index colours = planes.shape[0], rows = planes.shape[1], cols = planes.shape[2], c, i, j
    require(
        is_shape(before.shape, rows, cols) and is_shape(out.shape, rows, cols)
        and before.shape[2] == out.shape[2] and colours > 0 and planes.strides[2] == sizeof(real),
        "the planes do not match the picture",
    )
    cdef index old_step = before.strides[1], new_step = out.strides[1]
    cdef bint adjoin = (
        out.shape[2] == old_step == new_step == 3 and before.strides[2] == out.strides[2] == 1
    )
    cdef Scratch scratch
    cdef real* line = scratch.take(3 * cols)
    cdef const real* values[3]
    with nogil:
        for i in range(rows):
            for c in range(3):
                values[c] = &planes[c % colours, i, 0]
            if adjoin:  # then a row is one run, which vectorises
                for j in range(cols):
                    for c in range(3):
                        line[3 * j + c] = values[c][j]
                blend_bytes(line, share, &before[i, 0, 0], 1, &out[i, 0, 0], 1, 3 * cols)
            for c in range(0 if adjoin else out.shape[2]):
                blend_bytes(
                    values[c % 3], share, &before[i, 0, c], old_step, &out[i, 0, c], new_step, cols
                )
