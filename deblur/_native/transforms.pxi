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
    void* strip  # room for one vertical transform, and four squares of packs


cdef inline Wave[real] element(const real* spectrum, index at) noexcept nogil:
    return wave(load(spectrum + at), load(spectrum + at + lanes_of(spectrum)))


cdef inline void set_element(real* spectrum, index at, Wave[real] value) noexcept nogil:
    store(spectrum + at, value.re)
    store(spectrum + at + lanes_of(spectrum), value.im)


cdef void columns_forward(
    const Grid* grid, const real* image, index step, index rows, index cols, real* spectrum
) noexcept nogil:
    """The vertical half of the transform, times two.

    Two packs of columns go through one complex FFT, as its real and imaginary parts.
    """
    cdef index lanes = lanes_of(image), pair = 2 * lanes
    cdef index height = grid.down.length, width = grid.across.length
    cdef real* strip = <real*>grid.strip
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
            for lane in range(lanes):
                frequency = min(band * lanes + lane, height // 2)
                ahead = strip + pair * grid.down.place[frequency]
                behind = strip + pair * grid.down.place[height - frequency if frequency else 0]
                target = squares + 4 * lanes * lane
                store(target, load(ahead) + load(behind))
                store(target + lanes, load(ahead + lanes) - load(behind + lanes))
                store(target + pair, load(ahead + lanes) + load(behind + lanes))
                store(target + pair + lanes, load(behind) - load(ahead))
            for half in range(2):
                if left + half * lanes < width:
                    target = spectrum + (band * width + left + half * lanes) * pair
                    transpose(squares + half * pair, 4 * lanes, target, pair)
                    transpose(squares + half * pair + lanes, 4 * lanes, target + lanes, pair)
        left += pair
    count = max(width - left, 0)
    for band in range(grid.bands):
        memset(spectrum + ((band + 1) * width - count) * pair, 0, count * pair * sizeof(real))


cdef void columns_inverse(
    const Grid* grid, const real* spectrum, real* image, index step, index rows, index cols
) noexcept nogil:
    """The vertical half of the inverse, scaled to suit a product of two `transform`s."""
    cdef real scale = 0.25 / (grid.down.length * grid.across.length)
    cdef index lanes = lanes_of(spectrum), pair = 2 * lanes
    cdef index height = grid.down.length, width = grid.across.length
    cdef real* strip = <real*>grid.strip
    cdef real* squares = strip + height * pair
    cdef const real* source
    cdef real* ahead
    cdef real* behind
    cdef Wave[real] first, second
    cdef Pack[real] factor = splat(scale)
    cdef index left = 0, row, band, lane, frequency, half
    while left < cols:
        for band in range(grid.bands):
            for half in range(2):
                source = spectrum + (band * width + min(left + half * lanes, width - lanes)) * pair
                transpose(source, pair, squares + half * pair, 4 * lanes)
                transpose(source + lanes, pair, squares + half * pair + lanes, 4 * lanes)
            for lane in range(min(lanes, height // 2 + 1 - band * lanes)):
                frequency = band * lanes + lane
                ahead = strip + pair * grid.down.place[frequency]
                behind = strip + pair * grid.down.place[height - frequency if frequency else 0]
                source = squares + 4 * lanes * lane
                first, second = element(source, 0), element(source, pair)
                store(behind, first.re + second.im)
                store(behind + lanes, second.re - first.im)
                store(ahead, first.re - second.im)
                store(ahead + lanes, second.re + first.im)
        inverse_fft(strip, &grid.down)
        for row in range(rows):
            source, ahead = strip + row * pair, image + row * step + left
            if cols - left >= pair:
                prefetch(ahead + 2 * pair)
                store(ahead, factor * load(source))
                store(ahead + lanes, factor * load(source + lanes))
            else:
                for lane in range(cols - left):
                    ahead[lane] = scale * source[lane]
        left += pair


cdef inline index band_size(const Grid* grid, const real* spectrum) noexcept nogil:
    return 2 * lanes_of(spectrum) * grid.across.length


cdef void transform(
    const Grid* grid, const real* image, index step, index rows, index cols, real* spectrum
) noexcept nogil:
    """Twice the DFT."""
    cdef index band
    columns_forward(grid, image, step, rows, cols, spectrum)
    for band in range(grid.bands):
        fft(spectrum + band * band_size(grid, image), &grid.across)


cdef inline void multiply(
    const real* first, const real* second, bint conjugate, real* out, index size
) noexcept nogil:
    """`out` may be either of them."""
    cdef index at = 0
    while at < size:
        if conjugate:
            set_element(out, at, element(first, at).times_conjugate(element(second, at)))
        else:
            set_element(out, at, element(first, at) * element(second, at))
        at += 2 * lanes_of(first)


cdef inline void add_product(
    const real* first, const real* second, real* out, index size
) noexcept nogil:
    """Of two `transform`s, in the scale of one."""
    cdef index at = 0
    while at < size:
        set_element(
            out, at, element(out, at) + (element(first, at) * element(second, at)).scaled(0.5)
        )
        at += 2 * lanes_of(first)


cdef inline void add_correlation(
    const real* first, const real* second, real* out, index size
) noexcept nogil:
    cdef index at = 0
    while at < size:
        set_element(
            out, at, element(out, at) + element(first, at).times_conjugate(element(second, at))
        )
        at += 2 * lanes_of(first)


cdef void times_spectrum(
    const Grid* grid, real* own, const real* other, bint conjugate, real* work
) noexcept nogil:
    """The horizontal halves of a convolution. A band stays in cache there and back.

    `own` comes from `columns_forward` and becomes the spectrum, unless it is also `work`, which is
    left for `columns_inverse`.
    """
    cdef index size = band_size(grid, own), band
    for band in range(grid.bands):
        fft(own + band * size, &grid.across)
        multiply(own + band * size, other + band * size, conjugate, work + band * size, size)
        inverse_fft(work + band * size, &grid.across)


cdef void add_convolved(const Grid* grid, real* own, const real* other, real* out) noexcept nogil:
    """`own` and `out` come from `columns_forward`. `out` ends as a spectrum, plus the product."""
    cdef index size = band_size(grid, own), band
    for band in range(grid.bands):
        fft(own + band * size, &grid.across)
        fft(out + band * size, &grid.across)
        add_product(own + band * size, other + band * size, out + band * size, size)


cdef void apply_gain(
    const Grid* grid, const real* image, index rows, index cols, const real* gain, real* work,
    real* out, index out_rows, index out_cols,
) noexcept nogil:
    """Multiply each frequency by a real number. A band stays in cache there and back."""
    cdef index size = band_size(grid, image), lanes = lanes_of(image), band, j
    cdef real two = 2
    cdef Pack[real] factor
    cdef real* at
    columns_forward(grid, image, cols, rows, cols, work)
    for band in range(grid.bands):
        fft(work + band * size, &grid.across)
        for j in range(grid.across.length):
            at = work + band * size + 2 * lanes * j
            factor = splat(two) * load(gain + band * size // 2 + lanes * j)
            store(at, factor * load(at))
            store(at + lanes, factor * load(at + lanes))
        inverse_fft(work + band * size, &grid.across)
    columns_inverse(grid, work, out, out_cols, out_rows, out_cols)


cdef void fill_power(const Grid* grid, const real* spectrum, real* out, bint add) noexcept nogil:
    """The DFT's squared magnitude."""
    cdef index lanes = lanes_of(spectrum), i
    cdef Wave[real] value
    cdef Pack[real] square
    for i in range(grid.bands * grid.across.length):
        value = element(spectrum, 2 * i * lanes).scaled(0.5)
        square = value.re * value.re + value.im * value.im
        store(out + i * lanes, square + load(out + i * lanes) if add else square)
