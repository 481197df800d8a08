# Reading a picture of eight bits, which most are, without a copy of it in floats.

def block_means(
    const unsigned char[:, :, :] pixels, const real[::1] table, index factor, real[:, :, ::1] out
):
    cdef index rows = out.shape[1], cols = out.shape[2], colour, i, j, down, k
    require(table.shape[0] == 256 and factor > 0, "the table or the factor is wrong")
    require(
        out.shape[0] <= pixels.shape[2]
        and rows * factor <= pixels.shape[0] and cols * factor <= pixels.shape[1],
        "the picture is too small",
    )
    cdef index step = pixels.strides[1]
    cdef const unsigned char* source
    cdef real* target
    cdef real shares[256]
    cdef real value
    with nogil:
        for i in range(256):
            shares[i] = table[i] / (factor * factor)
        for i in range(rows):
            for colour in range(out.shape[0]):
                target = &out[colour, i, 0]
                source = &pixels[i * factor, 0, colour]
                if factor == 1:
                    for j in range(cols):
                        target[j] = shares[source[j * step]]
                    continue
                for j in range(cols):
                    value = 0
                    for down in range(factor):
                        for k in range(j * factor, (j + 1) * factor):
                            value += shares[source[down * pixels.strides[0] + k * step]]
                    target[j] = value
