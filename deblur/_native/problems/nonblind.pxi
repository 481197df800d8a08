# The problem with the kernel known. restore/deconvolve/_problem.py states it, and poses it.

cdef struct Settings:
    # Those of one iteration. For each colour: its Prior or NULL, and the shape of its curvature.
    void* priors[3]
    const real* gains[3]
    double knee


cdef class Deconvolution(Problem):
    """All but the gradient and the step, which depend on the camera response."""

    cdef object kept  # the arrays and priors that these point to
    cdef BlurOperator blur
    cdef const real* observed
    cdef const real* weights
    cdef const real* ceiling
    cdef const real* basis  # from red, green and blue to the opponent colours
    cdef const real* power
    cdef index colours, pixels, area  # the last two of a plane of the picture, and of the image
    cdef double offset, least
    cdef vector[Settings] schedule
    cdef Settings now

    def __init__(self, BlurOperator blur not None, data, metric, basis, schedule):
        cdef Prior prior
        observed, weights, ceiling = data
        power, self.least = metric
        self.blur, self.kept, self.colours = blur, (data, metric, basis, schedule), len(observed)
        require(self.colours in (1, 3) and schedule, "there must be 1 or 3 colours, and a step")
        self.pixels, self.area = blur.rows * blur.cols, blur.height * blur.width
        self.shapes = self.gradient_shapes = ((self.colours, blur.height, blur.width),)
        self.counts, shape = (1,), (blur.rows, blur.cols)
        self.observed = numbers(observed, (self.colours, *shape))
        self.basis = numbers(basis, (3, 3))
        self.weights, self.ceiling = numbers(weights, shape), numbers(ceiling, shape)
        self.power = blur.fourier.gain(power)
        for priors, self.now.knee in schedule:
            for c in range(self.colours):
                prior, gain = priors[c] if priors else (None, power)
                self.now.priors[c] = NULL if prior is None else <void*>prior
                self.now.gains[c] = blur.fourier.gain(gain)
            self.schedule.push_back(self.now)
        self.set_iteration(0)

    cdef void set_iteration(self, index iteration) noexcept nogil:
        self.now = self.schedule[min(iteration, <index>self.schedule.size() - 1)]

    def residual(self, arrays):
        cdef Point point = self.point_of(arrays)
        result = np.empty((self.colours, self.blur.rows, self.blur.cols), DTYPE)
        cdef real* out = <real*>address(result)
        with nogil:
            self.fill_residual(point.block[IMAGE], out)
        return result

    cdef void fill_residual(self, const real* opponent, real* out) noexcept nogil:
        cdef Scratch scratch
        cdef const real* image = self.in_colours(scratch, opponent)
        cdef const real* seen = self.observed
        cdef real offset = self.offset, zero = 0, error
        cdef index c, i
        for c in range(self.colours):
            self.predict(image + c * self.area, out)
            for i in range(self.pixels):
                error = out[i] - (seen[i] + offset)
                out[i] = min(error, zero) if seen[i] > self.ceiling[i] else error
            out, seen = out + self.pixels, seen + self.pixels

    cdef double value(self, Point point) noexcept nogil:
        cdef Scratch scratch
        cdef real* errors = scratch.take(self.colours * self.pixels)
        cdef const real* plane = point.block[IMAGE]
        cdef index rows = self.blur.height, cols = self.blur.width, c, i
        cdef real knee = self.now.knee, derivative
        cdef double result = 0
        self.fill_residual(plane, errors)
        for c in range(self.colours):
            for i in range(self.pixels):
                derivative = min(max(errors[i], -knee), knee)
                errors[i] = derivative * (errors[i] - derivative / 2)
            result += dot(errors, self.weights, self.pixels)
            if self.now.priors[c]:
                result += (<Prior>self.now.priors[c]).value(plane, rows, cols)
            errors, plane = errors + self.pixels, plane + self.area
        return result

    cdef void predict(self, const real* plane, real* out) noexcept nogil:
        """The values that a plane leaves, plus any offset."""
        self.blur.blur(plane, out)

    cdef const real* in_colours(self, Scratch& scratch, const real* opponent) noexcept nogil:
        if self.colours == 1:
            return opponent
        cdef real* image = scratch.take(3 * self.area)
        mix(self.basis, True, opponent, self.area, image)
        return image

    cdef inline void loss_derivative(
        self, index c, const real* predicted, bint through_root, real* out
    ) noexcept nogil:
        """The derivative of Huber's loss. At a clipped pixel, only too little light costs."""
        cdef const real* seen = self.observed + c * self.pixels
        cdef const real* ceiling = self.ceiling
        cdef const real* weights = self.weights
        cdef real offset = self.offset, knee = self.now.knee, zero = 0, one = 1, error
        cdef index i
        for i in range(self.pixels):
            error = max(predicted[i] - offset - seen[i], -knee)
            error = min(error, zero if seen[i] > ceiling[i] else knee)
            out[i] = weights[i] * error / (predicted[i] if through_root else one)

    cdef void add_prior(self, index c, const real* opponent, real* out) noexcept nogil:
        cdef index rows = self.blur.height, cols = self.blur.width
        if self.now.priors[c]:
            (<Prior>self.now.priors[c]).add_gradient(opponent + c * self.area, rows, cols, out)

    cdef Metric metric(self, index c) noexcept nogil:
        cdef double curvature = (<Prior>self.now.priors[c]).curvature if self.now.priors[c] else 0
        return Metric(self.power, self.now.gains[c], self.least, curvature, 0)
