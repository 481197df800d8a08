# Filters by FFT. Each does its work on a band while that is in cache, between the two halves of
# a transform. A gain is a real number for each frequency.

cdef struct Plane:
    # A rectangle of numbers, whose rows are `step` apart.
    real* first
    index rows, cols, step


cdef struct Metric:
    # The gain power + least + edges (alone + both power).
    const real* power
    const real* edges
    real least, alone, both


cdef inline Plane plane_at(const real* first, index rows, index cols) noexcept nogil:
    return Plane(<real*>first, rows, cols, cols)


cdef inline Plane part_of(
    Plane plane, index top, index left, index rows, index cols
) noexcept nogil:
    return Plane(plane.first + top * plane.step + left, rows, cols, plane.step)


cdef void add_plane(Plane sums, Plane values) noexcept nogil:
    cdef index i
    for i in range(sums.rows):
        add_to(sums.first + i * sums.step, values.first + i * values.step, sums.cols)


cdef inline void begin(const Grid* grid, Plane image, real* spectrum) noexcept nogil:
    columns_forward(grid, image.first, image.step, image.rows, image.cols, spectrum)


cdef inline void finish(const Grid* grid, const real* spectrum, Plane out) noexcept nogil:
    columns_inverse(grid, spectrum, out.first, out.step, out.rows, out.cols)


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
        at += 2 * LANES


cdef void convolve(
    const Grid* grid, Plane image, const real* other, bint correlate, Plane out, real* kept=NULL
) noexcept nogil:
    """`other` is a spectrum. The image's own is left in `kept`, if that is given."""
    cdef index size = band_size(grid), band, at
    cdef Scratch scratch
    cdef real* work = scratch.take(2 * grid.frequencies)
    cdef real* own = kept if kept else work
    begin(grid, image, own)
    for band in range(grid.bands):
        at = band * size
        fft(own + at, &grid.across)
        multiply(own + at, other + at, correlate, work + at, size)
        inverse_fft(work + at, &grid.across)
    finish(grid, work, out)


cdef void add_convolved(const Grid* grid, Plane image, const real* other, real* out) noexcept nogil:
    """`out` comes from `begin`, and ends as a spectrum, plus that of the convolution."""
    cdef index size = band_size(grid), band, j, at
    cdef Scratch scratch
    cdef real* own = scratch.take(2 * grid.frequencies)
    cdef Wave both
    begin(grid, image, own)
    for band in range(grid.bands):
        fft(own + band * size, &grid.across)
        fft(out + band * size, &grid.across)
        for j in range(grid.across.length):
            at = band * size + 2 * LANES * j
            both = element(own, at) * element(other, at)
            set_element(out, at, element(out, at) + both.scaled(0.5))


cdef void apply_gain(const Grid* grid, Plane image, const real* gain, Plane out) noexcept nogil:
    cdef index size = band_size(grid), band, j, at
    cdef Scratch scratch
    cdef real* work = scratch.take(2 * grid.frequencies)
    begin(grid, image, work)
    for band in range(grid.bands):
        fft(work + band * size, &grid.across)
        for j in range(grid.across.length):
            at = band * size // 2 + LANES * j
            set_element(work, 2 * at, element(work, 2 * at).times(splat(2) * load(gain + at)))
        inverse_fft(work + band * size, &grid.across)
    finish(grid, work, out)


cdef inline void divide_band(
    const Grid* grid, index band, const real* spectrum, Metric metric, real scale, real* out
) noexcept nogil:
    cdef Pack least = splat(metric.least), alone = splat(metric.alone), both = splat(metric.both)
    cdef Pack top = splat(2 * scale), power, gain
    cdef index j, at
    for j in range(grid.across.length):
        at = (band * grid.across.length + j) * LANES
        power = load(metric.power + at)
        gain = top / (power + least + load(metric.edges + at) * (alone + both * power))
        set_element(out, 2 * at, element(spectrum, 2 * at).times(gain))
    inverse_fft(out + band * band_size(grid), &grid.across)


cdef void divide(
    const Grid* grid, Plane image, Metric metric, real scale, Plane out
) noexcept nogil:
    """Filter by the gain scale / metric."""
    cdef Scratch scratch
    cdef real* work = scratch.take(2 * grid.frequencies)
    cdef index band
    begin(grid, image, work)
    for band in range(grid.bands):
        fft(work + band * band_size(grid), &grid.across)
        divide_band(grid, band, work, metric, scale, work)
    finish(grid, work, out)


cdef void descend(
    const Grid* grid, const real* start, const real* gradients, Metric metric, real step,
    real low, real high, Plane out,
) noexcept nogil:
    """A step in a metric from a plane like `out`, down a gradient's spectrum, and into bounds."""
    cdef Scratch scratch
    cdef real* work = scratch.take(2 * grid.frequencies)
    cdef index band, i
    for band in range(grid.bands):
        divide_band(grid, band, gradients, metric, -step, work)
    finish(grid, work, out)
    for i in range(out.rows * out.cols):
        out.first[i] = min(max(out.first[i] + start[i], low), high)


cdef void fill_power(const Grid* grid, const real* spectrum, real* out, bint add) noexcept nogil:
    """The DFT's squared magnitude."""
    cdef index i
    cdef Wave value
    cdef Pack square
    for i in range(grid.bands * grid.across.length):
        value = element(spectrum, 2 * i * LANES).scaled(0.5)
        square = value.re * value.re + value.im * value.im
        store(out + i * LANES, square + load(out + i * LANES) if add else square)


cdef void power_of(const Grid* grid, Plane image, real* out, bint add) noexcept nogil:
    cdef Scratch scratch
    cdef real* spectrum = scratch.take(2 * grid.frequencies)
    transform(grid, image.first, image.step, image.rows, image.cols, spectrum)
    fill_power(grid, spectrum, out, add)


cdef void gradient_power(
    const Grid* grid, Plane image, const real* weights, real* out
) noexcept nogil:
    """The power of sqrt(weights) times the differences down, plus that of those across."""
    cdef index rows = image.rows, cols = image.cols, axis, i, j
    cdef Scratch scratch
    cdef real* gradients = scratch.take(rows * cols)
    cdef const real* here
    cdef const real* ahead
    for axis in range(2):
        for i in range(rows):
            here = image.first + i * image.step
            ahead = here + (1 if axis else image.step * (i + 1 < rows))
            gradients[(i + 1) * cols - 1] = 0
            for j in range(cols - axis):
                gradients[i * cols + j] = <real>sqrt(weights[i * cols + j]) * (ahead[j] - here[j])
        power_of(grid, plane_at(gradients, rows, cols), out, axis)


cdef void real_part(const Grid* grid, Plane image, real* out) noexcept nogil:
    """Of the DFT, as a gain."""
    cdef Scratch scratch
    cdef real* spectrum = scratch.take(2 * grid.frequencies)
    cdef index i
    transform(grid, image.first, image.step, image.rows, image.cols, spectrum)
    for i in range(grid.bands * grid.across.length):
        store(out + i * LANES, splat(0.5) * load(spectrum + 2 * i * LANES))
