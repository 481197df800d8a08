# Correlation by multiplying and adding, blocked so that the sums stay in registers.
#
# Every array here has the same row `step`, and margins of zeros that make it safe to run on
# to the end of a block.

cdef inline void correlate_block(
    index packs, const real* image, const real* taps, index size, real* out, index step
) noexcept nogil:
    """Two rows of `packs` packs. Each load of the image serves both rows."""
    cdef Pack[real] upper[4]
    cdef Pack[real] lower[4]
    cdef Pack[real] pixels, last_pixels
    cdef real zero = 0
    cdef index lanes = lanes_of(image), a, b, p
    for p in range(packs):
        upper[p] = splat(zero)
        lower[p] = splat(zero)
    for b in range(size):
        for p in range(packs):
            pixels = load(image + b + p * lanes)
            last_pixels = load(image + size * step + b + p * lanes)
            upper[p] = upper[p] + splat(taps[b]) * pixels
            lower[p] = lower[p] + splat(taps[(size - 1) * size + b]) * last_pixels
    for a in range(1, size):
        for b in range(size):
            for p in range(packs):
                pixels = load(image + a * step + b + p * lanes)
                upper[p] = upper[p] + splat(taps[a * size + b]) * pixels
                lower[p] = lower[p] + splat(taps[(a - 1) * size + b]) * pixels
    for p in range(packs):
        store(out + p * lanes, upper[p])
        store(out + step + p * lanes, lower[p])


cdef void correlate(
    const real* image, const real* taps, index size, real* out, index step, index rows, index cols
) noexcept nogil:
    """out[i, j] = sum of taps[a, b] image[i + a, j + b]."""
    cdef index lanes = lanes_of(image), packs = (cols + lanes - 1) // lanes, pair, p, at
    for pair in range((rows + 1) // 2):
        at = 2 * pair * step
        for p in range(packs // 4):
            correlate_block(4, image + at, taps, size, out + at, step)
            at += 4 * lanes
        if packs % 4 >= 2:
            correlate_block(2, image + at, taps, size, out + at, step)
            at += 2 * lanes
        if packs % 2:
            correlate_block(1, image + at, taps, size, out + at, step)


cdef void add_lags(
    const real* image, const real* residual, index step, index rows, index cols,
    real* taps, index size,
) noexcept nogil:
    """taps[a, b] += sum of residual[i, j] image[i + a, j + b], twelve taps at a time."""
    cdef Pack[real] sums[12]
    cdef Pack[real] errors[3]
    cdef Pack[real] pixels
    cdef real zero = 0
    cdef index lanes = lanes_of(image), block_row, block_col, top, left, i, p, a, b, at
    for block_row in range((size + 2) // 3):
        for block_col in range((size + 3) // 4):
            top, left = 3 * block_row, 4 * block_col
            for a in range(12):
                sums[a] = splat(zero)
            for i in range(rows + 2):
                for p in range((cols + lanes - 1) // lanes):
                    at = i * step + p * lanes
                    for a in range(3):
                        errors[a] = load(residual + at - a * step)
                    for b in range(4):
                        pixels = load(image + top * step + left + at + b)
                        for a in range(3):
                            sums[4 * a + b] = sums[4 * a + b] + errors[a] * pixels
            for a in range(3):
                for b in range(4):
                    if top + a < size and left + b < size:
                        taps[(top + a) * size + left + b] += total(sums[4 * a + b])
