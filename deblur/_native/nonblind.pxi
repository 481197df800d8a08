# The problem with the kernel known. sharpen/_nonblind.py states it, and poses it.

cdef struct Prior:
    double weight, sigma
    bint textures


cdef struct Stride:
    Prior priors[3]
    double knee


cdef class Deconvolution(Problem):
    """What the two forms share."""

    cdef object kept  # the arrays that these point into
    cdef Blurring blur
    cdef const real* observed
    cdef const real* weights
    cdef const real* clipped
    cdef const real* basis  # from red, green and blue to the opponent colours
    cdef const real* power
    cdef const real* curvatures[2]  # of the priors on edges and on textures
    cdef index colours, pixels, area  # the last two of a plane of the picture, and of the image
    cdef double toe, least
    cdef vector[Stride] strides
    cdef Stride stride

    def __init__(self, Blurring blur not None, data, metric, basis, strides):
        observed, weights, clipped, self.toe = data
        power, self.least, edges, textures = metric
        self.blur, self.kept, self.colours = blur, (data, metric, basis), len(observed)
        require(self.colours in (1, 3) and strides, "there must be one colour or three, and a step")
        self.pixels, self.area = blur.rows * blur.cols, blur.height * blur.width
        self.shapes = self.slope_shapes = ((self.colours, blur.height, blur.width),)
        self.counts, shape = (1,), (blur.rows, blur.cols)
        self.observed = numbers(observed, (self.colours, *shape))
        self.basis = numbers(basis, (3, 3))
        self.weights, self.clipped = numbers(weights, shape), numbers(clipped, shape)
        self.power = blur.fourier.gain(power)
        self.curvatures[:] = [blur.fourier.gain(edges), blur.fourier.gain(textures)]
        cdef Prior* prior
        for priors, self.stride.knee in strides:
            for c in range(self.colours):
                prior = &self.stride.priors[c]
                prior.weight, prior.sigma, prior.textures = priors[c] if priors else (0, 0, False)
            self.strides.push_back(self.stride)
        self.reach(0)

    cdef void reach(self, index iteration) noexcept nogil:
        self.stride = self.strides[min(iteration, <index>self.strides.size() - 1)]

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
        cdef real toe = self.toe, zero = 0, error
        cdef index c, i
        for c in range(self.colours):
            self.predict(image + c * self.area, out)
            for i in range(self.pixels):
                error = out[i] - (seen[i] + toe)
                out[i] = min(error, zero) if seen[i] > self.clipped[i] else error
            out, seen = out + self.pixels, seen + self.pixels

    cdef double value(self, Point point) noexcept nogil:
        cdef Scratch scratch
        cdef real* errors = scratch.take(self.colours * self.pixels)
        cdef const real* plane = point.block[IMAGE]
        cdef index rows = self.blur.height, cols = self.blur.width, c, i
        cdef real knee = self.stride.knee, slope
        cdef double result = 0
        cdef Prior prior
        self.fill_residual(plane, errors)
        for c in range(self.colours):
            for i in range(self.pixels):
                slope = min(max(errors[i], -knee), knee)
                errors[i] = slope * (errors[i] - slope / 2)
            prior = self.stride.priors[c]
            result += dot(errors, self.weights, self.pixels) + prior.weight * (
                texture_sum(plane, rows, cols, prior.sigma) if prior.textures
                else edge_sum(plane, rows, cols, prior.sigma, True)
            )
            errors, plane = errors + self.pixels, plane + self.area
        return result

    cdef void predict(self, const real* plane, real* out) noexcept nogil:
        """The values that a plane leaves, plus any toe."""
        self.blur.blur(plane, out)

    cdef const real* in_colours(self, Scratch& scratch, const real* opponent) noexcept nogil:
        if self.colours == 1:
            return opponent
        cdef real* image = scratch.take(3 * self.area)
        mix(self.basis, True, opponent, self.area, image)
        return image

    cdef inline void pull(
        self, index c, const real* predicted, bint through_root, real* out
    ) noexcept nogil:
        """The slope of Huber's loss. Where the picture is clipped, only too little light costs."""
        cdef const real* seen = self.observed + c * self.pixels
        cdef const real* clipped = self.clipped
        cdef const real* weights = self.weights
        cdef real toe = self.toe, knee = self.stride.knee, zero = 0, one = 1, error
        cdef index i
        for i in range(self.pixels):
            error = max(predicted[i] - toe - seen[i], -knee)
            error = min(error, zero if seen[i] > clipped[i] else knee)
            out[i] = weights[i] * error / (predicted[i] if through_root else one)

    cdef void add_prior(self, index c, const real* opponent, real* out) noexcept nogil:
        cdef Prior prior = self.stride.priors[c]
        cdef index rows = self.blur.height, cols = self.blur.width
        if prior.textures:
            add_texture_slopes(opponent + c * self.area, rows, cols, prior.sigma, prior.weight, out)
        else:
            add_isotropic_gradient(
                opponent + c * self.area, rows, cols, prior.sigma, prior.weight, out
            )

    cdef Metric metric(self, index c) noexcept nogil:
        cdef Prior prior = self.stride.priors[c]
        return Metric(
            self.power, self.curvatures[prior.textures], self.least, prior.weight * prior.sigma, 0
        )
