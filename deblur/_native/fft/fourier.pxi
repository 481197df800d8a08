# The FFT as Python sees it: filters on a grid of one shape.

@cython.final
cdef class Fourier:
    cdef Grid grid
    cdef readonly tuple shape
    cdef readonly object dtype

    def __init__(self, dtype, shape):
        cdef index height = shape[0], width = shape[1]
        require(min(height, width) > 0, "the grid is empty")
        if width % WIDTH_UNIT:
            raise ValueError(f"the width must be a multiple of {WIDTH_UNIT}")
        require(DTYPE == dtype, "the type is not this build's")
        self.shape, self.dtype = (height, width), DTYPE
        self.grid.down, self.grid.across = axis_for(height), axis_for(width)
        self.grid.bands = height // 2 // LANES + 1
        self.grid.frequencies = self.grid.bands * width * LANES

    cdef check(self, index rows, index cols):
        require(
            0 < rows <= self.grid.down.length and 0 < cols <= self.grid.across.length,
            "the array does not fit the grid",
        )

    cdef Plane plane(self, array) except *:
        rows, cols = shape = array.shape
        self.check(rows, cols)
        return plane_at(numbers(array, shape), rows, cols)

    cdef real* gain(self, array) except NULL:
        return numbers(array, (self.grid.frequencies,))

    cdef object new_gain(self):
        return aligned((self.grid.frequencies,))

    def spectrum(self, image):
        cdef Plane given = self.plane(image)
        result = aligned((2 * self.grid.frequencies,))
        cdef real* out = <real*>address(result)
        with nogil:
            transform(&self.grid, given.first, given.step, given.rows, given.cols, out)
        return result

    def real_part(self, image):
        real_part(&self.grid, self.plane(image), self.gain(result := self.new_gain()))
        return result

    def power(self, image):
        cdef Plane given = self.plane(image)
        cdef real* out = self.gain(result := self.new_gain())
        with nogil:
            power_of(&self.grid, given, out, False)
        return result

    def gradient_power(self, image, weights):
        cdef Plane given = self.plane(image)
        cdef const real* shares = numbers(weights, image.shape)
        cdef real* out = self.gain(result := self.new_gain())
        with nogil:
            gradient_power(&self.grid, given, shares, out)
        return result

    def convolve(self, image, spectrum, out, bint correlate=False):
        cdef Plane given = self.plane(image), result = self.plane(out)
        cdef const real* other = numbers(spectrum, (2 * self.grid.frequencies,))
        with nogil:
            convolve(&self.grid, given, other, correlate, result)

    def filter(self, image, gain, out):
        cdef Plane given = self.plane(image), result = self.plane(out)
        cdef const real* factors = self.gain(gain)
        with nogil:
            apply_gain(&self.grid, given, factors, result)
