# Correlation by multiplying and adding, blocked so that the sums stay in registers.
#
# Every array here has the same row `step`, and margins of zeros that make it safe to run on
# to the end of a block.

cdef inline void add_image_row(
    index packs, index first, index last, const real* pixels, const real* taps, index size,
    Pack* sums,
) noexcept nogil:
    """Add one row of the image to rows `first` to `last` of a block. One load serves them all."""
    cdef Pack loaded[3]
    cdef index b, i, p
    for b in range(size):
        for p in range(packs):
            loaded[p] = load(pixels + b + p * LANES)
        for i in range(first, last + 1):
            for p in range(packs):
                sums[3 * i + p] = sums[3 * i + p] + splat(taps[b - i * size]) * loaded[p]


cdef inline void correlate_block(
    index packs, const real* image, const real* taps, index size, real* out, index step
) noexcept nogil:
    """Four rows of `packs` packs. The literals let the compiler unroll every small loop."""
    cdef Pack sums[12]
    cdef real zero = 0
    cdef index a, p
    for p in range(12):
        sums[p] = splat(zero)
    add_image_row(packs, 0, 0, image, taps, size, sums)
    add_image_row(packs, 0, 1, image + step, taps + size, size, sums)
    add_image_row(packs, 0, 2, image + 2 * step, taps + 2 * size, size, sums)
    for a in range(3, size):
        add_image_row(packs, 0, 3, image + a * step, taps + a * size, size, sums)
    image, taps = image + size * step, taps + size * size
    add_image_row(packs, 1, 3, image, taps, size, sums)
    add_image_row(packs, 2, 3, image + step, taps + size, size, sums)
    add_image_row(packs, 3, 3, image + 2 * step, taps + 2 * size, size, sums)
    for a in range(4):
        for p in range(packs):
            store(out + a * step + p * LANES, sums[3 * a + p])


cdef void correlate(
    const real* image, const real* taps, index size, real* out, index step, index rows, index cols
) noexcept nogil:
    """out[i, j] = sum of taps[a, b] image[i + a, j + b]."""
    cdef index packs = (cols + LANES - 1) // LANES, block, _, at
    for block in range((rows + 3) // 4):
        at = 4 * block * step
        for _ in range(packs // 3):
            correlate_block(3, image + at, taps, size, out + at, step)
            at += 3 * LANES
        if packs % 3 == 2:
            correlate_block(2, image + at, taps, size, out + at, step)
        elif packs % 3 == 1:
            correlate_block(1, image + at, taps, size, out + at, step)


cdef void add_lags(
    const real* image, const real* residual, index step, index rows, index cols,
    real* taps, index size,
) noexcept nogil:
    """taps[a, b] += sum of residual[i, j] image[i + a, j + b], twelve taps at a time."""
    cdef Pack sums[12]
    cdef Pack errors[3]
    cdef Pack pixels
    cdef real zero = 0
    cdef index block_row, block_col, top, left, i, p, a, b, at
    for block_row in range((size + 2) // 3):
        for block_col in range((size + 3) // 4):
            top, left = 3 * block_row, 4 * block_col
            for a in range(12):
                sums[a] = splat(zero)
            for i in range(rows + 2):
                for p in range((cols + LANES - 1) // LANES):
                    at = i * step + p * LANES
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
