# The data term of the blur model and its gradients, patch by patch.
#
# A patch owns its pixels and the differences that start at them, so it also reads one more row
# and column. That makes the patches' terms add up to the whole picture's exactly.

cdef struct Patch:
    index rows, cols  # what it owns
    index reach_rows, reach_cols  # what it reads


cdef void weigh(
    Patch patch, const real* residual, const real* weights, index weights_step,
    real flat, real edges, real* out, index step, real* lines,
) noexcept nogil:
    """out = (flat W + edges D'WD) residual. `lines` is room for three rows."""
    cdef real* across = lines
    cdef real* above = lines + step
    cdef real* below = lines + 2 * step
    cdef const real* here
    cdef const real* under
    cdef const real* weight
    cdef real* target
    cdef index i, j
    memset(lines, 0, 3 * step * sizeof(real))
    for i in range(patch.rows):
        here, weight, target = residual + i * step, weights + i * weights_step, out + i * step
        under = here + step if i + 1 < patch.reach_rows else here
        for j in range(patch.reach_cols - 1):
            across[j + 1] = edges * weight[j] * (here[j + 1] - here[j])
        for j in range(patch.cols):
            below[j] = edges * weight[j] * (under[j] - here[j])
        for j in range(patch.cols):
            target[j] = flat * weight[j] * here[j] + across[j] - across[j + 1] + above[j] - below[j]
        if patch.reach_cols > patch.cols:
            target[patch.cols] = across[patch.cols]
        above, below = below, above
    if patch.reach_rows > patch.rows:
        memcpy(out + patch.rows * step, above, patch.reach_cols * sizeof(real))


cdef inline void add_rows(
    const real* source, index source_step, real* target, index target_step, index rows, index cols
) noexcept nogil:
    cdef index i, j
    for i in range(rows):
        for j in range(cols):
            target[i * target_step + j] += source[i * source_step + j]


cdef class Misfit:
    cdef Fourier fourier  # None for direct convolution
    cdef index size, rows, cols, step, plane
    cdef object dtype, memory, spectra
    cdef void* buffers
    cdef void* spectrum_buffers

    def __init__(self, patch_shape, index kernel_size, dtype, Fourier fourier=None):
        self.rows, self.cols = patch_shape
        self.size, self.dtype, self.fourier = kernel_size, np.dtype(dtype), fourier
        require(min(self.rows, self.cols) > 0 and kernel_size > 2, "a size is too small")
        cdef index margin = 2 * kernel_size + 16 if fourier is None else kernel_size
        self.step = (self.cols + margin + 31) // 16 * 16
        self.plane = self.step * (self.rows + margin + 3)
        # Only direct convolution reads what it has not written.
        allocate = np.zeros if fourier is None else np.empty
        self.memory = aligned([3 * self.plane + 3 * self.step], dtype, allocate)
        self.buffers = address(self.memory)
        if fourier is not None:
            require(fourier.dtype == self.dtype, "the grid is of another type")
            self.spectra = aligned([6 * fourier.frequencies + kernel_size**2], dtype, np.empty)
            self.spectra[6 * fourier.frequencies:] = np.finfo(dtype).max
            self.spectrum_buffers = address(self.spectra)

    cdef Patch patch_of(self, const index* box, index rows, index cols) noexcept nogil:
        return Patch(box[2], box[3], min(box[2] + 1, rows - box[0]), min(box[3] + 1, cols - box[1]))

    cdef check(self, const index[:, ::1] boxes, index rows, index cols):
        cdef Patch patch
        cdef index i
        require(boxes.shape[1] == 4, "a box is (top, left, rows, columns)")
        for i in range(boxes.shape[0]):
            patch = self.patch_of(&boxes[i, 0], rows, cols)
            require(
                0 <= boxes[i, 0] <= rows - patch.rows and 0 < patch.rows <= self.rows
                and 0 <= boxes[i, 1] <= cols - patch.cols and 0 < patch.cols <= self.cols,
                "a box is too large, or lies outside the picture",
            )
            require(
                self.fourier is None
                or patch.reach_rows + self.size - 1 <= self.fourier.grid.down.length
                and patch.reach_cols + self.size - 1 <= self.fourier.grid.across.length,
                "a box does not fit the grid",
            )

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
        cdef index width = cols + size - 1, step = self.step, n, i, j, top, left
        cdef bint for_image = image_gradient is not None, for_kernel = kernel_gradient is not None
        require(sizeof(real) == self.dtype.itemsize, "the arrays are of another type")
        require(is_shape(kernel.shape, size, size), "the kernel is of another size")
        require(is_shape(image.shape, rows + size - 1, width), "the image must cover the picture")
        require(is_shape(weights.shape, rows, cols), "the weights do not match the picture")
        require(
            (not for_image or is_shape(image_gradient.shape, image.shape[0], width))
            and (not for_kernel or is_shape(kernel_gradient.shape, size, size)),
            "a gradient does not match its block",
        )
        self.check(boxes, rows, cols)

        # Convolving with the kernel is correlating with its reverse, the taps.
        cdef vector[real] tables = vector[real](2 * size * size)
        cdef real* taps = tables.data()
        cdef real* lags = taps + size * size
        cdef real* residual = <real*>self.buffers
        cdef real* weighted = residual + self.plane
        cdef real* pixels = residual + 2 * self.plane
        cdef bint direct = self.fourier is None
        if direct:
            weighted += (size + 1) * step + size - 1
        cdef const real* source
        cdef double value = 0
        cdef Patch patch
        with nogil:
            for i in range(size * size):
                taps[i] = (&kernel[0, 0])[size * size - 1 - i]
            if not direct:
                self.start_spectra(taps, for_kernel)
            for n in range(boxes.shape[0]):
                top, left, patch = boxes[n, 0], boxes[n, 1], self.patch_of(&boxes[n, 0], rows, cols)
                source = &image[top, left]
                if direct:
                    self.predict_directly(patch, source, width, taps, pixels, residual)
                else:
                    self.predict_by_fft(patch, source, width, residual)
                for i in range(patch.reach_rows):
                    source = &observed[top + i, left]
                    for j in range(patch.reach_cols):
                        residual[i * step + j] -= source[j]
                weigh(
                    patch, residual, &weights[top, left], cols, <real>flat, <real>edges,
                    weighted, step, residual + 3 * self.plane,
                )
                for i in range(patch.reach_rows):
                    value += dot(residual + i * step, weighted + i * step, patch.reach_cols) / 2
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
        """0: the taps. 1: the patch. 2: the sum of the kernel gradients. 3: the last taps."""
        return <real*>self.spectrum_buffers + 2 * which * self.fourier.frequencies

    cdef void start_spectra(self, const real* taps, bint for_kernel) noexcept nogil:
        cdef index size = self.size
        if memcmp(taps, self.spectrum(3, taps), size * size * sizeof(real)):
            memcpy(self.spectrum(3, taps), taps, size * size * sizeof(real))
            transform(&self.fourier.grid, taps, size, size, size, self.spectrum(0, taps))
        if for_kernel:
            memset(self.spectrum(2, taps), 0, 2 * self.fourier.frequencies * sizeof(real))

    cdef void predict_by_fft(
        self, Patch patch, const real* image, index width, real* out
    ) noexcept nogil:
        cdef index rows = patch.reach_rows, cols = patch.reach_cols, extra = self.size - 1
        cdef real* pixels = self.spectrum(1, image)
        transform(&self.fourier.grid, image, width, rows + extra, cols + extra, pixels)
        inverse_product(
            &self.fourier.grid, pixels, self.spectrum(0, image), True, <real*>self.fourier.scratch,
            out, self.step, rows, cols,
        )

    cdef void spread_by_fft(
        self, Patch patch, const real* weighted, real* out, bint for_kernel
    ) noexcept nogil:
        cdef index rows = patch.reach_rows, cols = patch.reach_cols, extra = self.size - 1, i, at
        cdef real* errors = <real*>self.fourier.scratch
        cdef real* pixels = self.spectrum(1, weighted)
        cdef real* sums = self.spectrum(2, weighted)
        cdef Wave[real] product
        transform(&self.fourier.grid, weighted, self.step, rows, cols, errors)
        if for_kernel:
            for i in range(self.fourier.frequencies // lanes_of(weighted)):
                at = 2 * i * lanes_of(weighted)
                product = element(pixels, at).times_conjugate(element(errors, at))
                set_element(sums, at, element(sums, at) + product)
        if out != NULL:
            inverse_product(
                &self.fourier.grid, errors, self.spectrum(0, weighted), False, errors,
                out, self.step, rows + extra, cols + extra,
            )

    cdef void finish_lags(self, real* lags) noexcept nogil:
        cdef const Grid* grid = &self.fourier.grid
        cdef real* sums = self.spectrum(2, lags)
        cdef index band
        for band in range(grid.bands):
            inverse_fft(sums + band * band_size(grid, lags), &grid.across)
        columns_inverse(grid, sums, lags, self.size, self.size, self.size)
