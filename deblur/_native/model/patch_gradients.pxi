# The data term of the blur model and its gradients, patch by patch.

cdef struct Window:
    Plane image  # larger than the picture by the kernel's size less one
    Plane observed
    const real* weights  # like `observed`


cdef struct Terms:
    # The term is weights (flat r^2 + edges |Dr|^2) / 2. Its gradients are added, where asked for.
    real flat, edges
    real* image_gradient
    real* kernel_gradient


cdef inline Patch patch_of(const index* box, Plane observed) noexcept nogil:
    return Patch(
        box[2], box[3], min(box[2] + 1, observed.rows - box[0]),
        min(box[3] + 1, observed.cols - box[1]),
    )


@cython.final
cdef class PatchTerm:
    """A kernel is first made into `taps`: their spectrum, the kernel reversed, and the kernel."""

    cdef readonly object dtype
    cdef Fourier fourier
    cdef const Grid* grid  # NULL for direct convolution
    cdef index size, rows, cols, step, plane
    cdef index waves, taps_size  # the numbers in a spectrum, and in taps

    def __init__(self, dtype, patch_shape, index kernel_size, Fourier fourier=None):
        self.rows, self.cols = patch_shape
        self.size, self.fourier, self.dtype = kernel_size, fourier, DTYPE
        require(DTYPE == dtype, "the type is not this build's")
        require(min(self.rows, self.cols) > 0 and kernel_size > 2, "a size is too small")
        cdef index margin = 2 * kernel_size + 16 if fourier is None else kernel_size
        self.step = (self.cols + margin + 47) // 16 * 16
        self.plane = self.step * (self.rows + margin + 3)
        if fourier is not None:
            self.grid, self.waves = &fourier.grid, 2 * fourier.grid.frequencies
        self.taps_size = self.waves + 2 * kernel_size * kernel_size

    cdef check_boxes(self, const index[:, ::1] boxes, index rows, index cols):
        cdef Patch patch
        cdef index n
        require(boxes.shape[1] == 4, "a box is (top, left, rows, columns)")
        for n in range(boxes.shape[0]):
            patch = patch_of(&boxes[n, 0], plane_at(NULL, rows, cols))
            require(
                0 <= boxes[n, 0] <= rows - patch.rows and 0 < patch.rows <= self.rows
                and 0 <= boxes[n, 1] <= cols - patch.cols and 0 < patch.cols <= self.cols,
                "a box is too large, or lies outside the picture",
            )
            if self.grid:
                self.fourier.check(
                    patch.reach_rows + self.size - 1, patch.reach_cols + self.size - 1
                )

    def evaluate(
        self, image, kernel, observed, weights, const index[:, ::1] boxes, double flat,
        double edges, image_gradient=None, kernel_gradient=None,
    ):
        cdef index rows = observed.shape[0], cols = observed.shape[1], size = self.size
        whole, square = (rows + size - 1, cols + size - 1), (size, size)
        self.check_boxes(boxes, rows, cols)
        cdef Window window = Window(
            plane_at(numbers(image, whole), whole[0], whole[1]),
            plane_at(numbers(observed, (rows, cols)), rows, cols),
            numbers(weights, (rows, cols)),
        )
        cdef Terms terms = Terms(flat, edges, NULL, NULL)
        if image_gradient is not None:
            terms.image_gradient = numbers(image_gradient, whole)
        if kernel_gradient is not None:
            terms.kernel_gradient = numbers(kernel_gradient, square)
        cdef const real* given = numbers(kernel, square)
        cdef Scratch scratch
        cdef real* taps = scratch.take(self.taps_size)
        with nogil:
            self.prepare(given, taps)
            value = self.add(window, taps, &boxes[0, 0], boxes.shape[0], terms)
        return value

    cdef void prepare(self, const real* kernel, real* taps) noexcept nogil:
        """Convolving with a kernel is correlating with its reverse."""
        cdef index size = self.size, count = size * size, i
        for i in range(count):
            taps[self.waves + i], taps[self.waves + count + i] = kernel[count - 1 - i], kernel[i]
        if self.grid:
            transform(self.grid, taps + self.waves, size, size, size, taps)

    cdef bint holds(self, const real* taps, const real* kernel) noexcept nogil:
        cdef index count = self.size * self.size
        return not memcmp(taps + self.waves + count, kernel, count * sizeof(real))

    cdef double add(
        self, Window window, const real* taps, const index* boxes, index count, Terms terms
    ) noexcept nogil:
        """The sum of the term over some boxes."""
        cdef index size = self.size, area = size * size, n, i
        cdef Scratch scratch
        cdef real* lags = scratch.zeros(area)
        cdef real* sums = scratch.zeros(self.waves) if terms.kernel_gradient else NULL
        cdef real* spread = scratch.take(self.plane)
        cdef Plane gradients = window.image
        cdef const index* box
        cdef double value = 0
        gradients.first = terms.image_gradient
        for n in range(count):
            box = boxes + 4 * n
            if self.grid:
                value += self.by_fft(window, taps, box, terms, spread, sums)
            else:
                value += self.directly(window, taps, box, terms, spread, lags)
            if terms.image_gradient:
                add_plane(self.seen(gradients, box, window), Plane(spread, 0, 0, self.step))
        if terms.kernel_gradient:
            if self.grid:
                for n in range(self.grid.bands):
                    inverse_fft(sums + n * band_size(self.grid), &self.grid.across)
                finish(self.grid, sums, plane_at(lags, size, size))
            for i in range(area):
                terms.kernel_gradient[i] += lags[area - 1 - i]
        return value

    cdef Plane seen(self, Plane image, const index* box, Window window) noexcept nogil:
        """The part of a plane like the image that a box depends on."""
        cdef Patch patch = patch_of(box, window.observed)
        cdef index extra = self.size - 1
        return part_of(image, box[0], box[1], patch.reach_rows + extra, patch.reach_cols + extra)

    cdef double weigh(
        self, Window window, const index* box, Terms terms, const real* predicted, real* out
    ) noexcept nogil:
        cdef index pitch = window.observed.step, at = box[0] * pitch + box[1]
        return weigh(
            patch_of(box, window.observed), predicted, window.observed.first + at,
            window.weights + at, pitch, terms.flat, terms.edges, out, self.step,
        )

    cdef double directly(
        self, Window window, const real* taps, const index* box, Terms terms, real* spread,
        real* lags,
    ) noexcept nogil:
        cdef index size = self.size, step = self.step, i
        cdef Patch patch = patch_of(box, window.observed)
        cdef Plane seen = self.seen(window.image, box, window)
        cdef Scratch scratch
        cdef real* padded = scratch.zeros(2 * self.plane) + 2 * step  # both need margins of zeros
        cdef real* weighted = padded + (size - 1) * (step + 1)
        cdef real* pixels = padded - 2 * step + self.plane
        for i in range(seen.rows):
            copy_n(seen.first + i * seen.step, seen.cols, pixels + i * step)
        correlate(pixels, taps, size, spread, step, patch.reach_rows, patch.reach_cols)
        cdef double value = self.weigh(window, box, terms, spread, weighted)
        if terms.kernel_gradient:
            add_lags(pixels, weighted, step, patch.reach_rows, patch.reach_cols, lags, size)
        if terms.image_gradient:
            correlate(padded, taps + size * size, size, spread, step, seen.rows, seen.cols)
        return value

    cdef double by_fft(
        self, Window window, const real* taps, const index* box, Terms terms, real* spread,
        real* sums,
    ) noexcept nogil:
        """`sums` is the spectrum of the lags."""
        cdef const Grid* grid = self.grid
        cdef index size = band_size(grid), band, j, at
        cdef Patch patch = patch_of(box, window.observed)
        cdef Plane seen = self.seen(window.image, box, window)
        cdef Plane residual = Plane(spread, patch.reach_rows, patch.reach_cols, self.step)
        cdef Scratch scratch
        cdef real* pixels = scratch.take(self.waves) if sums else NULL
        convolve(grid, seen, taps, True, residual, pixels)
        cdef double value = self.weigh(window, box, terms, spread, spread)
        if not (sums or terms.image_gradient):
            return value
        cdef real* errors = scratch.take(self.waves)
        cdef Wave both
        begin(grid, residual, errors)
        for band in range(grid.bands):
            fft(errors + band * size, &grid.across)
            for j in range(grid.across.length if sums else 0):
                at = band * size + 2 * LANES * j
                both = element(pixels, at).times_conjugate(element(errors, at))
                set_element(sums, at, element(sums, at) + both)
            if terms.image_gradient:
                at = band * size
                multiply(errors + at, taps + at, False, errors + at, size)
                inverse_fft(errors + at, &grid.across)
        if terms.image_gradient:
            finish(grid, errors, Plane(spread, seen.rows, seen.cols, self.step))
        return value

    cdef void predict(
        self, Window window, const real* taps, const index* box, Plane out
    ) noexcept nogil:
        """The blurred image in a box, into that part of a plane like the picture."""
        cdef index extra = self.size - 1, i
        cdef Plane seen = part_of(window.image, box[0], box[1], box[2] + extra, box[3] + extra)
        cdef Scratch scratch
        cdef real* pixels
        out = part_of(out, box[0], box[1], box[2], box[3])
        if self.grid:
            convolve(self.grid, seen, taps, True, out)
            return
        pixels = scratch.zeros(2 * self.plane)
        for i in range(seen.rows):
            copy_n(seen.first + i * seen.step, seen.cols, pixels + i * self.step)
        correlate(pixels, taps, self.size, pixels + self.plane, self.step, out.rows, out.cols)
        for i in range(out.rows):
            copy_n(pixels + self.plane + i * self.step, out.cols, out.first + i * out.step)
