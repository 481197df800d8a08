# The data term of the blur model and its gradients, patch by patch.

cdef inline void add_rows(
    const real* source, index source_step, real* target, index target_step, index rows, index cols
) noexcept nogil:
    cdef index i, j
    for i in range(rows):
        for j in range(cols):
            target[i * target_step + j] += source[i * source_step + j]


cdef class Misfit:
    cdef Fourier fourier  # None for direct convolution
    cdef index size, rows, cols, step, plane, itemsize
    cdef object memory, spectra
    cdef void* buffers
    cdef void* spectrum_buffers

    def __init__(self, patch_shape, index kernel_size, dtype, Fourier fourier=None):
        self.rows, self.cols = patch_shape
        self.size, self.itemsize, self.fourier = kernel_size, np.dtype(dtype).itemsize, fourier
        require(min(self.rows, self.cols) > 0 and kernel_size > 2, "a size is too small")
        cdef index margin = 2 * kernel_size + 16 if fourier is None else kernel_size
        self.step = (self.cols + margin + 47) // 16 * 16
        self.plane = self.step * (self.rows + margin + 3)
        # Only direct convolution reads what it has not written.
        allocate = np.zeros if fourier is None else np.empty
        self.memory = aligned([3 * self.plane + 5 * self.step], dtype, allocate)
        self.buffers = address(self.memory)
        if fourier is not None:
            require(fourier.dtype == dtype, "the grid is of another type")
            self.spectra = aligned([6 * fourier.frequencies + kernel_size**2], dtype, np.empty)
            self.spectra[6 * fourier.frequencies:] = np.finfo(dtype).max
            self.spectrum_buffers = address(self.spectra)

    cdef Patch patch_of(self, const index* box, index rows, index cols) noexcept nogil:
        return Patch(box[2], box[3], min(box[2] + 1, rows - box[0]), min(box[3] + 1, cols - box[1]))

    cdef check_box(self, const index* box, index rows, index cols):
        cdef Patch patch = self.patch_of(box, rows, cols)
        require(
            0 <= box[0] <= rows - patch.rows and 0 < patch.rows <= self.rows
            and 0 <= box[1] <= cols - patch.cols and 0 < patch.cols <= self.cols,
            "a box is too large, or lies outside the picture",
        )
        require(
            self.fourier is None
            or patch.reach_rows + self.size - 1 <= self.fourier.grid.down.length
            and patch.reach_cols + self.size - 1 <= self.fourier.grid.across.length,
            "a box does not fit the grid",
        )

    cdef check_kernel(self, const real[:, ::1] kernel):
        require(sizeof(real) == self.itemsize, "the arrays are of another type")
        require(is_shape(kernel.shape, self.size, self.size), "the kernel is of another size")

    cdef check_arrays(
        self, const real[:, ::1] image, const real[:, ::1] kernel, const real[:, ::1] observed,
        const real[:, ::1] weights,
    ):
        cdef index rows = observed.shape[0], cols = observed.shape[1], extra = self.size - 1
        self.check_kernel(kernel)
        require(
            is_shape(image.shape, rows + extra, cols + extra), "the image must cover the picture"
        )
        require(is_shape(weights.shape, rows, cols), "the weights do not match the picture")

    def evaluate(
        self,
        const real[:, ::1] image,
        const real[:, ::1] kernel,
        const real[:, ::1] observed,
        const real[:, ::1] weights,
        const index[:, ::1] boxes,
        double flat,
        double edges,
        real[:, ::1] image_gradient=None,
        real[:, ::1] kernel_gradient=None,
    ):
        cdef index size = self.size, rows = observed.shape[0], cols = observed.shape[1]
        cdef index width = cols + size - 1, step = self.step, n, i, top, left
        cdef bint for_image = image_gradient is not None, for_kernel = kernel_gradient is not None
        self.check_arrays(image, kernel, observed, weights)
        require(
            (not for_image or is_shape(image_gradient.shape, image.shape[0], width))
            and (not for_kernel or is_shape(kernel_gradient.shape, size, size)),
            "a gradient does not match its block",
        )
        require(boxes.shape[1] == 4, "a box is (top, left, rows, columns)")
        for n in range(boxes.shape[0]):
            self.check_box(&boxes[n, 0], rows, cols)

        # Convolving with the kernel is correlating with its reverse, the taps.
        cdef vector[real] tables = vector[real](2 * size * size)
        cdef real* taps = tables.data()
        cdef real* lags = taps + size * size
        cdef real* residual = <real*>self.buffers
        cdef real* weighted = residual
        cdef real* pixels = residual + 2 * self.plane
        cdef bint direct = self.fourier is None
        if direct:
            weighted += self.plane + (size + 1) * step + size - 1
        cdef const real* source
        cdef double value = 0
        cdef Patch patch
        with nogil:
            for i in range(size * size):
                taps[i] = (&kernel[0, 0])[size * size - 1 - i]
            if not direct:
                self.learn(&kernel[0, 0])
            if for_kernel and not direct:
                memset(self.spectrum(2, taps), 0, 2 * self.fourier.frequencies * sizeof(real))
            for n in range(boxes.shape[0]):
                top, left, patch = boxes[n, 0], boxes[n, 1], self.patch_of(&boxes[n, 0], rows, cols)
                source = &image[top, left]
                if direct:
                    self.predict_directly(patch, source, width, taps, pixels, residual)
                else:
                    self.predict_by_fft(patch, source, width, residual, for_kernel)
                value += weigh(
                    patch, residual, &observed[top, left], &weights[top, left], cols,
                    <real>flat, <real>edges, weighted, step, residual + 3 * self.plane,
                )
                if not direct and (for_image or for_kernel):
                    self.spread_by_fft(patch, weighted, residual if for_image else NULL, for_kernel)
                if direct and for_kernel:
                    add_lags(pixels, weighted, step, patch.reach_rows, patch.reach_cols, lags, size)
                if direct and for_image:
                    correlate(
                        weighted - (size - 1) * (step + 1), &kernel[0, 0], size, residual, step,
                        patch.reach_rows + size - 1, patch.reach_cols + size - 1,
                    )
                if for_image:
                    add_rows(
                        residual, step, &image_gradient[top, left], width,
                        patch.reach_rows + size - 1, patch.reach_cols + size - 1,
                    )
            if for_kernel:
                if not direct:
                    self.finish_lags(lags)
                for i in range(size * size):
                    (&kernel_gradient[0, 0])[i] += lags[size * size - 1 - i]
        return value

    def power(self, const real[:, ::1] kernel):
        self.check_kernel(kernel)
        require(self.fourier is not None, "there is no grid")
        result = np.empty(self.fourier.frequencies, self.fourier.dtype)
        cdef real[::1] out = result
        self.learn(&kernel[0, 0])
        fill_power(&self.fourier.grid, self.spectrum(0, &out[0]), &out[0], False)
        return result

    def slope_spectrum(
        self,
        const real[:, ::1] image,
        const real[:, ::1] kernel,
        const real[:, ::1] observed,
        const real[:, ::1] weights,
        double edges,
        double sigma,
        double eta,
    ):
        cdef index rows = observed.shape[0], cols = observed.shape[1], step = self.step
        cdef index[4] box = [0, 0, rows, cols]
        require(self.fourier is not None, "there is no grid")
        self.check_arrays(image, kernel, observed, weights)
        self.check_box(box, rows, cols)
        result = self.fourier.new_spectrum()
        cdef real[::1] out = result
        cdef real* plane = <real*>self.buffers
        cdef real* lines = plane + 3 * self.plane
        cdef real* errors = <real*>self.fourier.scratch
        cdef const Grid* grid = &self.fourier.grid
        cdef Patch patch = self.patch_of(box, rows, cols)
        with nogil:
            self.learn(&kernel[0, 0])
            self.predict_by_fft(patch, &image[0, 0], image.shape[1], plane, False)
            weigh(
                patch, plane, &observed[0, 0], &weights[0, 0], cols, <real>1, <real>edges,
                plane, step, lines,
            )
            columns_forward(grid, plane, step, rows, cols, errors)
            rows, cols = image.shape[0], image.shape[1]
            isotropic_gradient(
                &image[0, 0], rows, cols, <real>sigma, <real>eta, lines, plane, step, False
            )
            columns_forward(grid, plane, step, rows, cols, &out[0])
            add_convolved(grid, errors, self.spectrum(0, plane), &out[0])
        return result

    cdef void predict_directly(
        self, Patch patch, const real* image, index width, const real* taps, real* pixels, real* out
    ) noexcept nogil:
        cdef index i
        # The planes of the weighted residual and of the pixels both need margins of zeros.
        memset(out + self.plane, 0, 2 * self.plane * sizeof(real))
        for i in range(patch.reach_rows + self.size - 1):
            memcpy(
                pixels + i * self.step, image + i * width,
                (patch.reach_cols + self.size - 1) * sizeof(real),
            )
        correlate(pixels, taps, self.size, out, self.step, patch.reach_rows, patch.reach_cols)

    cdef inline real* spectrum(self, index which, const real* _) noexcept nogil:
        """0: the taps'. 1: the patch's. 2: the sum of the kernel gradients. 3: the taps as such."""
        return <real*>self.spectrum_buffers + 2 * which * self.fourier.frequencies

    cdef void learn(self, const real* kernel) noexcept nogil:
        """Transform its taps, unless they are the last ones."""
        cdef index size = self.size, count = size * size, i
        cdef real* taps = self.spectrum(3, kernel)
        cdef int changed = 0
        for i in range(count):
            changed |= taps[i] != kernel[count - 1 - i]
            taps[i] = kernel[count - 1 - i]
        if changed:
            transform(&self.fourier.grid, taps, size, size, size, self.spectrum(0, taps))

    cdef void predict_by_fft(
        self, Patch patch, const real* image, index width, real* out, bint keep
    ) noexcept nogil:
        """With `keep`, the patch's spectrum is left for `spread_by_fft`."""
        cdef index rows = patch.reach_rows, cols = patch.reach_cols, extra = self.size - 1
        cdef const Grid* grid = &self.fourier.grid
        cdef real* work = <real*>self.fourier.scratch
        cdef real* pixels = self.spectrum(1, image) if keep else work
        columns_forward(grid, image, width, rows + extra, cols + extra, pixels)
        times_spectrum(grid, pixels, self.spectrum(0, image), True, work)
        columns_inverse(grid, work, out, self.step, rows, cols)

    cdef void spread_by_fft(
        self, Patch patch, const real* weighted, real* out, bint for_kernel
    ) noexcept nogil:
        cdef index rows = patch.reach_rows, cols = patch.reach_cols, extra = self.size - 1, band, at
        cdef const Grid* grid = &self.fourier.grid
        cdef real* errors = <real*>self.fourier.scratch
        cdef index size = band_size(grid, errors)
        columns_forward(grid, weighted, self.step, rows, cols, errors)
        for band in range(grid.bands):
            at = band * size
            fft(errors + at, &grid.across)
            if for_kernel:
                add_correlation(
                    self.spectrum(1, errors) + at, errors + at, self.spectrum(2, errors) + at, size
                )
            if out != NULL:
                multiply(errors + at, self.spectrum(0, errors) + at, False, errors + at, size)
                inverse_fft(errors + at, &grid.across)
        if out != NULL:
            columns_inverse(grid, errors, out, self.step, rows + extra, cols + extra)

    cdef void finish_lags(self, real* lags) noexcept nogil:
        cdef const Grid* grid = &self.fourier.grid
        cdef real* sums = self.spectrum(2, lags)
        cdef index band
        for band in range(grid.bands):
            inverse_fft(sums + band * band_size(grid, lags), &grid.across)
        columns_inverse(grid, sums, lags, self.size, self.size, self.size)
