# The FFT as Python sees it: filters on a grid of one shape.

cdef class Fourier:
    cdef Grid grid
    cdef readonly tuple shape
    cdef readonly object dtype
    cdef object strip, work
    cdef void* scratch
    cdef index lanes, frequencies

    def __init__(self, shape, dtype):
        cdef index height = shape[0], width = shape[1]
        require(min(height, width) > 0, "the grid is empty")
        require(width % WIDTH_UNIT == 0, f"the width must be a multiple of {WIDTH_UNIT}")
        self.shape, self.dtype = (height, width), np.dtype(dtype)
        require(self.dtype in (np.float32, np.float64), "the type must be float32 or float64")
        self.grid.down, self.grid.across = axis_for(height, self.dtype), axis_for(width, self.dtype)
        self.lanes = PACK_BYTES // self.dtype.itemsize
        self.grid.bands = height // 2 // self.lanes + 1
        self.frequencies = self.grid.bands * width * self.lanes
        self.strip = aligned([(2 * height + 4 * self.lanes) * self.lanes], dtype)
        self.work = self.new_spectrum()
        self.grid.strip, self.scratch = address(self.strip), address(self.work)

    cdef object new_spectrum(self):
        return aligned([2 * self.frequencies], self.dtype, np.empty)

    cdef check(self, const index* shape, index itemsize):
        require(itemsize * self.lanes == PACK_BYTES, "the array's type is not the grid's")
        require(
            0 < shape[0] <= self.grid.down.length and 0 < shape[1] <= self.grid.across.length,
            "the array does not fit the grid",
        )

    cdef void power_of(
        self, const real* image, const index* shape, real* out, bint add
    ) noexcept nogil:
        transform(&self.grid, image, shape[1], shape[0], shape[1], <real*>self.scratch)
        fill_power(&self.grid, <real*>self.scratch, out, add)

    def spectrum(self, const real[:, ::1] image):
        self.check(image.shape, sizeof(real))
        result = self.new_spectrum()
        cdef real[::1] out = result
        cdef index rows = image.shape[0], cols = image.shape[1]
        with nogil:
            transform(&self.grid, &image[0, 0], cols, rows, cols, &out[0])
        return result

    def power(self, const real[:, ::1] image):
        self.check(image.shape, sizeof(real))
        result = np.empty(self.frequencies, self.dtype)
        cdef real[::1] out = result
        with nogil:
            self.power_of(&image[0, 0], image.shape, &out[0], False)
        return result

    def slope_power(self, const real[:, :] image, const real[:, ::1] weights):
        cdef index rows = weights.shape[0], cols = weights.shape[1], axis, i, j
        self.check(weights.shape, sizeof(real))
        require(is_shape(image.shape, rows, cols), "the weights do not match the image")
        require(cols == 1 or image.strides[1] == sizeof(real), "the rows are not contiguous")
        result = np.empty(self.frequencies, self.dtype)
        cdef real[::1] out = result
        cdef real[:, ::1] slopes = np.empty((rows, cols), self.dtype)
        cdef const real* here
        cdef const real* ahead
        with nogil:
            for axis in range(2):
                for i in range(rows):
                    here = &image[i, 0]
                    ahead = here + 1 if axis else &image[min(i + 1, rows - 1), 0]
                    slopes[i, cols - 1] = 0
                    for j in range(cols - axis):
                        slopes[i, j] = <real>sqrt(weights[i, j]) * (ahead[j] - here[j])
                self.power_of(&slopes[0, 0], slopes.shape, &out[0], axis)
        return result

    def convolve(
        self,
        const real[:, ::1] image,
        const real[::1] spectrum,
        real[:, ::1] out,
        bint correlate=False,
    ):
        self.check(image.shape, sizeof(real))
        self.check(out.shape, sizeof(real))
        require(spectrum.shape[0] == 2 * self.frequencies, "the spectrum is of another grid")
        cdef real* work = <real*>self.scratch
        cdef index rows = image.shape[0], cols = image.shape[1]
        with nogil:
            columns_forward(&self.grid, &image[0, 0], cols, rows, cols, work)
            times_spectrum(&self.grid, work, &spectrum[0], correlate, work)
            columns_inverse(&self.grid, work, &out[0, 0], out.shape[1], out.shape[0], out.shape[1])

    def sum_spectrum(
        self, const real[:, ::1] image, const real[::1] spectrum, const real[:, ::1] other
    ):
        self.check(image.shape, sizeof(real))
        self.check(other.shape, sizeof(real))
        require(spectrum.shape[0] == 2 * self.frequencies, "the spectrum is of another grid")
        result = self.new_spectrum()
        cdef real[::1] out = result
        cdef real* work = <real*>self.scratch
        with nogil:
            columns_forward(
                &self.grid, &image[0, 0], image.shape[1], image.shape[0], image.shape[1], work
            )
            columns_forward(
                &self.grid, &other[0, 0], other.shape[1], other.shape[0], other.shape[1], &out[0]
            )
            add_convolved(&self.grid, work, &spectrum[0], &out[0])
        return result

    def filter(self, const real[:, ::1] image, const real[::1] gain, real[:, ::1] out):
        self.check(image.shape, sizeof(real))
        self.check(out.shape, sizeof(real))
        require(gain.shape[0] == self.frequencies, "the gain is of another grid")
        with nogil:
            apply_gain(
                &self.grid, &image[0, 0], image.shape[0], image.shape[1], &gain[0],
                <real*>self.scratch, &out[0, 0], out.shape[0], out.shape[1],
            )

    def divide(
        self,
        const real[:, ::1] image,
        const real[::1] power,
        const real[::1] edges,
        (double, double, double) terms,
        double scale,
        real[:, ::1] out,
    ):
        self.check(image.shape, sizeof(real))
        self.check(out.shape, sizeof(real))
        require(power.shape[0] == edges.shape[0] == self.frequencies, "a gain is of another grid")
        cdef real* work = <real*>self.scratch
        cdef index rows = image.shape[0], cols = image.shape[1]
        with nogil:
            columns_forward(&self.grid, &image[0, 0], cols, rows, cols, work)
            self.quotient(work, &power[0], &edges[0], terms, scale)
            columns_inverse(&self.grid, work, &out[0, 0], out.shape[1], out.shape[0], out.shape[1])

    def descend(
        self,
        const real[:, ::1] start,
        const real[::1] spectrum,
        const real[::1] power,
        const real[::1] edges,
        (double, double, double) terms,
        double scale,
        (double, double) bounds,
        real[:, ::1] out,
    ):
        cdef index rows = start.shape[0], cols = start.shape[1]
        self.check(start.shape, sizeof(real))
        require(is_shape(out.shape, rows, cols), "the arrays are not of one shape")
        require(spectrum.shape[0] == 2 * self.frequencies, "the spectrum is of another grid")
        require(power.shape[0] == edges.shape[0] == self.frequencies, "a gain is of another grid")
        cdef real* moved = &out[0, 0]
        cdef const real* old = &start[0, 0]
        cdef real low = bounds[0], high = bounds[1]
        cdef index i
        with nogil:
            self.quotient(&spectrum[0], &power[0], &edges[0], terms, scale)
            columns_inverse(&self.grid, <real*>self.scratch, moved, cols, rows, cols)
            for i in range(rows * cols):
                moved[i] = min(max(moved[i] + old[i], low), high)

    cdef void quotient(
        self, const real* spectrum, const real* power, const real* edges,
        (double, double, double) terms, double scale,
    ) noexcept nogil:
        """Into the work space, for `columns_inverse`. A spectrum that lies there is half done."""
        cdef real* work = <real*>self.scratch
        cdef index size = band_size(&self.grid, work), lanes = lanes_of(work), band, j, at
        cdef Pack[real] least = splat(<real>terms[0]), alone = splat(<real>terms[1])
        cdef Pack[real] both = splat(<real>terms[2]), top = splat(<real>(2 * scale)), own, gain
        for band in range(self.grid.bands):
            if spectrum == work:
                fft(work + band * size, &self.grid.across)
            for j in range(size // lanes // 2):
                at = band * size // 2 + j * lanes
                own = load(power + at)
                gain = top / (own + least + load(edges + at) * (alone + both * own))
                set_element(work, 2 * at, element(spectrum, 2 * at).times(gain))
            inverse_fft(work + band * size, &self.grid.across)

    def real_part(self, spectrum):
        return (spectrum.reshape(-1, 2, self.lanes)[:, 0] / 2).ravel()
