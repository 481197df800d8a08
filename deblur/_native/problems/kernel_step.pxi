# A Bregman step over kernels that are non-negative and sum to 1.

cdef double RELEASE = 2.5  # thresholds: a tap with this much nearby is pushed a quarter as hard


cdef struct Curvature:
    # Of the data term, in the kernel.
    real* gram  # the autocorrelation of the image's gradients, as a gain
    double level  # its mean. The penalties are in proportion to it.


cdef void nonnegative_step(
    const Grid* grid, const real* metric, Plane centre, const real* gradient, index iterations,
    real* move,
) noexcept nogil:
    """FISTA toward the x >= 0 that minimises <gradient, x> + |x - centre|^2 / 2 in a metric."""
    cdef index rows = centre.rows, cols = centre.cols, count = rows * cols, n, i
    cdef Scratch scratch
    cdef real* ahead = scratch.zeros(count)
    cdef real* pull = scratch.zeros(count)
    cdef real peak = 0, step, momentum, moved
    for i in range(grid.frequencies):
        peak = max(peak, metric[i])
    step = 1 / peak
    clear(move, count)
    for n in range(iterations):
        if n:
            apply_gain(grid, plane_at(ahead, rows, cols), metric, plane_at(pull, rows, cols))
        momentum = (n + 1.0) / (n + 4.0)
        for i in range(count):
            moved = max(ahead[i] - step * (gradient[i] + pull[i]), -centre.first[i])
            ahead[i] = moved + momentum * (moved - move[i])
            move[i] = moved
    add_to(move, centre.first, count)


@cython.final
cdef class KernelStep:
    cdef readonly Fourier fourier
    cdef const Grid* grid
    cdef const real[:, ::1] distance
    cdef const real[::1] laplacian, nearby
    cdef const index[::1] sample
    cdef index rows, cols, iterations
    cdef double threshold, smoothness, compactness, damping, spreading, held
    cdef double gradient_weight, prior_curvature

    def __init__(
        self, Fourier fourier not None, laplacian, distance, nearby, sample, parameters,
        double held, index iterations,
    ):
        self.fourier, self.grid = fourier, &fourier.grid
        self.held, self.iterations = held, iterations
        self.laplacian, self.distance = laplacian, distance
        self.nearby, self.sample = nearby, sample
        self.rows, self.cols = distance.shape
        self.threshold, self.smoothness = parameters.threshold, parameters.smoothness
        self.compactness, self.damping = parameters.compactness, parameters.damping
        self.spreading, self.gradient_weight = parameters.spreading, parameters.gradient_weight
        self.prior_curvature = parameters.prior.curvature
        fourier.gain(laplacian)
        fourier.check(max(self.rows, 2 * self.cols - 1), 2 * self.cols - 1)
        require(len(sample) > 0 and len(nearby) % 2, "the sample or the filter is of no use")
        cdef index i
        for i in range(self.sample.shape[0]):
            require(
                0 <= self.sample[i] < self.rows * self.cols, "the sample lies outside the kernel"
            )

    def gram(self, Fourier source not None, power):
        source.check(2 * self.cols - 1, 2 * self.cols - 1)
        result = self.fourier.new_gain()
        self.fill_gram(&source.grid, source.gain(power), self.fourier.gain(result))
        return result

    def __call__(self, kernel, centre, gradient, gram, double pixels, double step):
        shape = self.rows, self.cols
        cdef const real* given[3]
        given[:] = [numbers(kernel, shape), numbers(centre, shape), numbers(gradient, shape)]
        cdef Curvature curvature = self.curvature(self.fourier.gain(gram))
        cdef real* out = numbers(result := np.empty(shape, DTYPE), shape)
        with nogil:
            self.move(given[0], given[1], given[2], curvature, pixels, step, out)
        return result

    cdef void fill_gram(self, const Grid* source, const real* power, real* out) noexcept nogil:
        """An image's power on `source`, cut to the lags within a kernel, as a gain on our grid."""
        cdef index size = self.cols, span = 2 * size - 1, i, j
        cdef index height = self.grid.down.length, width = self.grid.across.length
        cdef Scratch scratch
        cdef real* impulse = scratch.zeros(size * size)
        cdef real* lags = scratch.take(span * span)
        cdef real* wrapped = scratch.zeros(height * width)
        cdef real* row
        impulse[size * size - 1] = 1
        apply_gain(source, plane_at(impulse, size, size), power, plane_at(lags, span, span))
        for i in range(span):
            row = wrapped + (height + i + 1 - size) % height * width
            copy_n(lags + i * span + size - 1, size, row)
            copy_n(lags + i * span, size - 1, row + width + 1 - size)
        real_part(self.grid, plane_at(wrapped, height, width), out)
        for j in range(self.grid.frequencies):
            out[j] += <real>1e-12

    cdef Curvature curvature(self, real* gram) noexcept nogil:
        return Curvature(gram, sum_of(gram, self.grid.frequencies) / self.grid.frequencies)

    cdef void move(
        self, const real* kernel, const real* centre, const real* gradient, Curvature curvature,
        double pixels, double step, real* out,
    ) noexcept nogil:
        """`gradient` and `curvature` are the data term's, over that many pixels."""
        cdef index count = self.rows * self.cols
        cdef Scratch scratch
        cdef real* total = scratch.take(count)
        cdef real* metric = scratch.take(self.grid.frequencies)
        cdef double bend = spreading_gradient(kernel, count, self.spreading * pixels, total)
        self.add_gradients(kernel, gradient, curvature.level, total)
        self.fill_metric(plane_at(kernel, self.rows, self.cols), curvature, bend, step, metric)
        self.solve(metric, centre, total, out)

    cdef void add_gradients(
        self, const real* kernel, const real* data_gradient, double level, real* out
    ) noexcept nogil:
        """The data's, those of the penalties on roughness and on distant taps, and a push to zero.

        The push fades where the kernel is bright nearby. A tap at a negative distance stays zero.
        """
        cdef index rows = self.rows, cols = self.cols, wide = cols + 2, i, j, at
        cdef Scratch scratch
        cdef real* near = scratch.take(rows * cols)
        cdef real* padded = scratch.zeros((rows + 2) * wide) + wide + 1
        cdef const real* distance = &self.distance[0, 0]
        cdef real rough = level * self.smoothness, wall = 1e6 * level, peak = 0, one = 1, four = 4
        cdef real push, release, distant, ease, derivative
        cdef const real* tap
        smooth_plane(kernel, rows, cols, &self.nearby[0], self.nearby.shape[0] // 2, near)
        push = 1e-9 * level + noise_push(
            near, data_gradient, &self.sample[0], self.sample.shape[0], self.threshold
        )
        for i in range(rows):
            copy_n(kernel + i * cols, cols, padded + i * wide)
        for i in range(rows * cols if self.compactness else 0):
            peak = max(peak, kernel[i])
        release, distant = level / (RELEASE * push), level * self.compactness * peak
        for i in range(rows):
            tap, at = padded + i * wide, i * cols
            for j in range(cols):
                ease = one + release * near[at + j]
                derivative = tap[j - 1] + tap[j + 1] + tap[j - wide] + tap[j + wide]
                derivative = rough * (four * tap[j] - derivative) + distant * distance[at + j]
                derivative += push / (ease * ease) + data_gradient[at + j]
                out[at + j] = wall if distance[at + j] < 0 else out[at + j] + derivative

    cdef void fill_metric(
        self, Plane kernel, Curvature curvature, real bend, double step, real* out
    ) noexcept nogil:
        """The curvature that is left once the image has followed: Schur's complement.

        At low frequencies the image makes up for any kernel, and plain steps there would crawl.
        The share `held` of the curvature counts even so.
        """
        cdef real weight = self.gradient_weight, stiffness = self.prior_curvature, held = self.held
        cdef real rough = curvature.level * self.smoothness, scale = self.damping / step
        cdef real one = 1, least = 1e-3, prior
        cdef const real* laplacian = &self.laplacian[0]
        cdef index i
        power_of(self.grid, kernel, out, False)
        for i in range(self.grid.frequencies):
            prior = stiffness * (laplacian[i] + least)
            prior = held + (one - held) * prior / (out[i] * (one + weight * laplacian[i]) + prior)
            out[i] = scale * (curvature.gram[i] * prior + rough * laplacian[i] + bend)

    cdef void solve(
        self, const real* metric, const real* centre, const real* gradient, real* out
    ) noexcept nogil:
        nonnegative_step(
            self.grid, metric, plane_at(centre, self.rows, self.cols), gradient, self.iterations,
            out,
        )
        rescale(out, self.rows * self.cols)
