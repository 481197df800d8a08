# Two-dimensional real FFTs.
#
# A spectrum has the shape (bands, columns, 2, lanes): a band holds one pack of vertical
# frequencies, for every horizontal frequency in digit-reversed order. An input smaller than the
# grid is padded with zeros, an output smaller than the grid is its top left corner, and the
# work on columns outside either is skipped.

cdef struct Grid:
    Axis down
    Axis across
    index bands
    index frequencies  # the numbers in a gain. A spectrum has twice as many.


cdef inline Wave element(const real* spectrum, index at) noexcept nogil:
    return wave(load(spectrum + at), load(spectrum + at + LANES))


cdef inline void set_element(real* spectrum, index at, Wave value) noexcept nogil:
    store(spectrum + at, value.re)
    store(spectrum + at + LANES, value.im)


cdef void columns_forward(
    const Grid* grid, const real* image, index step, index rows, index cols, real* spectrum
) noexcept nogil:
    """The vertical half of the transform, times two.

    Two packs of columns go through one complex FFT, as its real and imaginary parts.
    """
    cdef index pair = 2 * LANES
    cdef index height = grid.down.length, width = grid.across.length
    cdef Scratch scratch
    cdef real* strip = scratch.take((height + 2 * LANES) * pair)
    cdef real* squares = strip + height * pair
    cdef const real* ahead
    cdef const real* behind
    cdef real* target
    cdef index left = 0, row, band, lane, frequency, half, count
    while left < cols:
        if cols - left >= pair:
            for row in range(rows):
                set_element(strip, row * pair, element(image, row * step + left))
                prefetch(image + row * step + left + 2 * pair)
            memset(strip + rows * pair, 0, (height - rows) * pair * sizeof(real))
        else:
            memset(strip, 0, height * pair * sizeof(real))
            for row in range(rows):
                memcpy(strip + row * pair, image + row * step + left, (cols - left) * sizeof(real))
        fft(strip, &grid.down)
        for band in range(grid.bands):
            for lane in range(LANES):
                frequency = min(band * LANES + lane, height // 2)
                ahead = strip + pair * grid.down.place[frequency]
                behind = strip + pair * grid.down.place[height - frequency if frequency else 0]
                target = squares + 4 * LANES * lane
                store(target, load(ahead) + load(behind))
                store(target + LANES, load(ahead + LANES) - load(behind + LANES))
                store(target + pair, load(ahead + LANES) + load(behind + LANES))
                store(target + pair + LANES, load(behind) - load(ahead))
            for half in range(2):
                if left + half * LANES < width:
                    target = spectrum + (band * width + left + half * LANES) * pair
                    transpose(squares + half * pair, 4 * LANES, target, pair)
                    transpose(squares + half * pair + LANES, 4 * LANES, target + LANES, pair)
        left += pair
    count = max(width - left, 0)
    for band in range(grid.bands):
        memset(spectrum + ((band + 1) * width - count) * pair, 0, count * pair * sizeof(real))


cdef void columns_inverse(
    const Grid* grid, const real* spectrum, real* image, index step, index rows, index cols
) noexcept nogil:
    """The vertical half of the inverse, scaled to suit a product of two `transform`s."""
    cdef real scale = 0.25 / (grid.down.length * grid.across.length)
    cdef index pair = 2 * LANES
    cdef index height = grid.down.length, width = grid.across.length
    cdef Scratch scratch
    cdef real* strip = scratch.take((height + 2 * LANES) * pair)
    cdef real* squares = strip + height * pair
    cdef const real* source
    cdef real* ahead
    cdef real* behind
    cdef Wave first, second
    cdef Pack factor = splat(scale)
    cdef index left = 0, row, band, lane, frequency, half
    while left < cols:
        for band in range(grid.bands):
            for half in range(2):
                source = spectrum + (band * width + min(left + half * LANES, width - LANES)) * pair
                transpose(source, pair, squares + half * pair, 4 * LANES)
                transpose(source + LANES, pair, squares + half * pair + LANES, 4 * LANES)
            for lane in range(min(LANES, height // 2 + 1 - band * LANES)):
                frequency = band * LANES + lane
                ahead = strip + pair * grid.down.place[frequency]
                behind = strip + pair * grid.down.place[height - frequency if frequency else 0]
                source = squares + 4 * LANES * lane
                first, second = element(source, 0), element(source, pair)
                store(behind, first.re + second.im)
                store(behind + LANES, second.re - first.im)
                store(ahead, first.re - second.im)
                store(ahead + LANES, second.re + first.im)
        inverse_fft(strip, &grid.down)
        for row in range(rows):
            source, ahead = strip + row * pair, image + row * step + left
            if cols - left >= pair:
                prefetch(ahead + 2 * pair)
                store(ahead, factor * load(source))
                store(ahead + LANES, factor * load(source + LANES))
            else:
                for lane in range(cols - left):
                    ahead[lane] = scale * source[lane]
        left += pair


cdef inline index band_size(const Grid* grid) noexcept nogil:
    return 2 * LANES * grid.across.length


cdef void transform(
    const Grid* grid, const real* image, index step, index rows, index cols, real* spectrum
) noexcept nogil:
    """Twice the DFT."""
    cdef index band
    columns_forward(grid, image, step, rows, cols, spectrum)
    for band in range(grid.bands):
        fft(spectrum + band * band_size(grid), &grid.across)
