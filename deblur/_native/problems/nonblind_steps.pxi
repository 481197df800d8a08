# The gradient and the step of the non-blind problem, for each camera response.

@cython.final
cdef class LinearDeconvolution(Deconvolution):
    """The gradient is given as spectra, which saves a transform between it and the metric."""

    cdef index waves

    def __init__(self, *given):
        super().__init__(*given)
        self.waves = 2 * self.blur.fourier.grid.frequencies
        self.gradient_shapes = ((self.colours, self.waves),)

    cdef void fill_gradient(self, index block, Point point, Batch batch, real* out) noexcept nogil:
        cdef Scratch scratch
        cdef const real* image = self.in_colours(scratch, point.block[IMAGE])
        cdef real* pulls = scratch.take(self.colours * self.pixels)
        cdef real* opponent = scratch.take(3 * self.pixels) if self.colours > 1 else pulls
        cdef real* work = scratch.take(self.area)
        cdef index c
        for c in range(self.colours):
            self.predict(image + c * self.area, work)
            self.loss_derivative(c, work, False, pulls + c * self.pixels)
        if self.colours > 1:
            mix(self.basis, False, pulls, self.pixels, opponent)
        for c in range(self.colours):
            clear(work, self.area)
            self.add_prior(c, point.block[IMAGE], work)
            self.blur.spread_spectrum(opponent + c * self.pixels, work, out + c * self.waves)

    cdef void move(
        self, index block, Point point, const real* centre, const real* gradient, double step,
        real* out,
    ) noexcept nogil:
        cdef index c
        for c in range(self.colours):
            descend(
                &self.blur.fourier.grid, centre + c * self.area, gradient + c * self.waves,
                self.metric(c), step, -INFINITY, INFINITY, self.blur.image(out + c * self.area),
            )


@cython.final
cdef class SquareRootDeconvolution(Deconvolution):
    """Light is the square of a value plus the offset.

    The metric is then too low where a pixel is far from the blurred picture around it, or brighter
    than the data allows. There the step gives way to a plain gradient step, which is safe at any
    contrast, and moves a highlight as Richardson-Lucy would.
    """

    cdef real[:, ::1] damping  # from 1 down to 0 for a plain step: the last gradient decides it
    cdef double darkest, brightest

    def __init__(self, *given, offset, bounds, damping):
        super().__init__(*given)
        numbers(damping, (self.blur.height, self.blur.width))
        self.offset, (self.darkest, self.brightest), self.damping = offset, bounds, damping

    def add_data(self, opponent, spread, predicted):
        shape = self.colours, self.blur.rows, self.blur.cols
        cdef const real* given = numbers(opponent, self.shapes[IMAGE])
        cdef real* sums[2]
        sums[:] = [numbers(spread, self.shapes[IMAGE]), numbers(predicted, shape)]
        cdef Scratch scratch
        cdef real* own = scratch.take(self.colours * self.area)
        cdef real* values = scratch.take(self.colours * self.pixels)
        with nogil:
            self.spread(self.in_colours(scratch, given), own, values)
            add_to(sums[0], own, self.colours * self.area)
            add_to(sums[1], values, self.colours * self.pixels)

    def complete_gradient(self, opponent, spread, predicted):
        shape = self.shapes[IMAGE]
        cdef const real* given = numbers(opponent, shape)
        cdef real* own = numbers(spread, shape)
        cdef real* values = numbers(predicted, (self.colours, self.blur.rows, self.blur.cols))
        result = np.empty(shape, DTYPE) if self.colours > 1 else spread
        cdef real* out = numbers(result, shape)
        cdef Scratch scratch
        with nogil:
            self.complete(given, self.in_colours(scratch, given), own, values, out)
        return result

    cdef void predict(self, const real* plane, real* out) noexcept nogil:
        cdef Scratch scratch
        cdef real* light = scratch.take(self.area)
        to_light(plane, self.area, self.offset, light)
        self.blur.blur(light, out)
        to_roots(out, self.pixels)

    cdef void fill_gradient(self, index block, Point point, Batch batch, real* out) noexcept nogil:
        cdef Scratch scratch
        cdef const real* image = self.in_colours(scratch, point.block[IMAGE])
        cdef real* spread = scratch.take(3 * self.area) if self.colours > 1 else out
        cdef real* predicted = scratch.take(self.colours * self.pixels)
        self.spread(image, spread, predicted)
        self.complete(point.block[IMAGE], image, spread, predicted, out)

    cdef void spread(self, const real* image, real* out, real* predicted) noexcept nogil:
        """Half the data term's gradient in the image's light, and the values that it predicts."""
        cdef Scratch scratch
        cdef index c
        cdef real* pull = scratch.take(self.pixels)
        for c in range(self.colours):
            self.predict(image + c * self.area, predicted + c * self.pixels)
            self.loss_derivative(c, predicted + c * self.pixels, True, pull)
            self.blur.spread(pull, out + c * self.area)

    cdef void complete(
        self, const real* opponent, const real* image, real* spread, const real* predicted,
        real* out,
    ) noexcept nogil:
        """The whole gradient. In grey, `out` is `spread`."""
        cdef index rows = self.blur.height, cols = self.blur.width, c
        through_square(
            spread, image, predicted, self.colours, rows, cols, (rows - self.blur.rows) // 2,
            self.offset, self.darkest, 2 / self.least, &self.damping[0, 0],
        )
        if self.colours > 1:
            mix(self.basis, False, spread, self.area, out)
        for c in range(self.colours):
            self.add_prior(c, opponent, out + c * self.area)

    cdef void move(
        self, index block, Point point, const real* centre, const real* gradient, double step,
        real* out,
    ) noexcept nogil:
        cdef const real* damping = &self.damping[0, 0]
        cdef real* moved = out
        cdef real one = 1, plain
        cdef index c, i
        for c in range(self.colours):
            divide(
                &self.blur.fourier.grid, self.blur.image(gradient), self.metric(c), -step,
                self.blur.image(moved),
            )
            plain = step / (1 + 12 * self.metric(c).alone)
            for i in range(self.area):
                moved[i] = (
                    centre[i] + damping[i] * moved[i] - (one - damping[i]) * plain * gradient[i]
                )
            moved, centre, gradient = moved + self.area, centre + self.area, gradient + self.area
        if self.colours > 1:
            confine(self.basis, out, self.area, self.darkest, self.brightest)
        else:
            clip(out, self.area, 0, self.darkest, self.brightest)
