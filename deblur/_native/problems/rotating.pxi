# The blind problem for a camera that rotated: each patch has a kernel of its own, and the second
# block is the weights of the poses that they all share.

@cython.final
cdef class Rotating(Blind):
    cdef const real[:, :, :, ::1] shifts  # (windows, patches, angles, 2)
    cdef Shear shear
    cdef index angles, side
    cdef real* known  # the poses that the image's metric is for
    cdef const real[::1] likeness

    def __init__(
        self, PatchTerm whole, observed, usable, laplacian, parameters, PatchTerm patches not None,
        boxes, shifts, index side,
    ):
        super().__init__(whole, observed, usable, laplacian, parameters)
        self.cut(patches, boxes)
        self.shifts, self.angles, self.side = shifts, shifts.shape[2], side
        numbers(shifts, (self.windows, len(boxes), self.angles, 2))
        self.shear, poses = shear_for(self.angles, side, self.size), (self.angles, side, side)
        self.shapes = self.shapes[IMAGE], poses
        self.gradient_shapes = self.gradient_shapes[IMAGE], poses
        self.kernel_area = numbers_in(poses)
        self.known = self.new(self.kernel_area)

    def enable_poses(self, KernelStep step not None, likeness, inliers, pixels):
        step.fourier.gain(likeness)
        self.likeness = likeness
        self.enable_kernel(step, self.patches, self.boxes, inliers, pixels)

    cdef bint suits(self, KernelStep step):
        return self.likeness is not None and step.rows >= self.angles * self.side

    cdef void kernel_of(self, index n, index patch, Canvas poses, real* out) noexcept nogil:
        apply_shear(self.shear, poses, &self.shifts[n, patch, 0, 0], out, False)

    cdef void gather(self, index n, index patch, real* derivative, Canvas sums) noexcept nogil:
        """Add the gradient of a patch's kernel to that of the poses."""
        apply_shear(self.shear, sums, &self.shifts[n, patch, 0, 0], derivative, True)

    cdef void cache_spectrum(self, const real* poses) noexcept nogil:
        pass

    cdef void cache_for_patches(self, const real* poses) noexcept nogil:
        pass

    cdef void move(
        self, index block, Point point, const real* centre, const real* gradient, double step,
        real* out,
    ) noexcept nogil:
        cdef const real* poses = point.block[KERNEL]
        if block == IMAGE and memcmp(self.known, poses, self.kernel_area * sizeof(real)):
            copy_n(poses, self.kernel_area, self.known)
            self.bound_power()
        Blind.move(self, block, point, centre, gradient, step, out)

    cdef void bound_power(self) noexcept nogil:
        """The most that the kernels of the windows' corners and middles have."""
        cdef index count = self.boxes.shape[0], across = 0, n, k, i
        for i in range(count):
            across += self.boxes[i, 0] == self.boxes[0, 0]
        cdef index[5] some = [0, across - 1, count // 2, count - across, count - 1]
        cdef Scratch scratch
        cdef real* kernel = scratch.take(self.size * self.size)
        cdef real* power = scratch.take(self.grid.frequencies)
        cdef Canvas poses = poses_canvas(scratch, self.shear, self.known)
        cdef real* most = <real*>self.metric.power
        clear(most, self.grid.frequencies)
        for n in range(self.windows):
            for k in range(5):
                self.kernel_of(n, some[k], poses, kernel)
                power_of(self.grid, plane_at(kernel, self.size, self.size), power, False)
                for i in range(self.grid.frequencies):
                    most[i] = max(most[i], power[i])

    cdef double misfit(self, index n, Window window, Terms terms) noexcept nogil:
        return self.sampled_misfit(n, window, Batch(NULL, self.boxes.shape[0]), terms)

    cdef double sampled_misfit(self, index n, Window window, Batch own, Terms terms) noexcept nogil:
        cdef Scratch scratch
        cdef real* taps = scratch.take(self.patches.taps_size)
        cdef real* square = scratch.take(self.size * self.size)  # a kernel, and then its gradient
        cdef Canvas poses = poses_canvas(scratch, self.shear, self.job.point.block[KERNEL])
        cdef real* out = terms.kernel_gradient
        cdef Canvas sums = poses_canvas(scratch, self.shear, NULL) if out else poses
        cdef double value = 0
        cdef index i, patch
        terms.kernel_gradient = square if out else NULL
        for i in range(own.count):
            patch = own.terms[i] if own.terms else i
            self.kernel_of(n, patch, poses, square)
            self.patches.prepare(square, taps)
            clear(square, self.size * self.size)
            value += self.patches.add(window, taps, &self.boxes[patch, 0], 1, terms)
            if out:
                self.gather(n, patch, square, sums)
        if out:
            add_from_canvas(self.shear, sums, out)
        return value

    cdef void predict(self, index n, Window window, Plane out) noexcept nogil:
        cdef Scratch scratch
        cdef real* taps = scratch.take(self.patches.taps_size)
        cdef real* kernel = scratch.take(self.size * self.size)
        cdef Canvas poses = poses_canvas(scratch, self.shear, self.job.point.block[KERNEL])
        cdef index patch
        for patch in range(self.boxes.shape[0]):
            self.kernel_of(n, patch, poses, kernel)
            self.patches.prepare(kernel, taps)
            self.patches.predict(window, taps, &self.boxes[patch, 0], out)

    cdef void image_gradient(self, index n, Window window, real* out) noexcept nogil:
        cdef Plane image = window.image
        cdef Scratch scratch
        cdef real* derivative = scratch.zeros(self.area)
        self.misfit(n, window, Terms(1, self.gradient_weight, derivative, NULL))
        self.prior.add_gradient(image.first, image.rows, image.cols, derivative)
        transform(self.grid, derivative, image.cols, image.rows, image.cols, out)

    cdef void measure_curvature(self, Point point) noexcept nogil:
        cdef index i
        Blind.measure_curvature(self, point)
        for i in range(self.likeness.shape[0]):
            self.curvature.gram[i] *= self.likeness[i]

    cdef void move_kernel(
        self, const real* poses, const real* centre, const real* gradient, double step, real* out
    ) noexcept nogil:
        """A kernel's step, on the poses' squares laid one under another with gaps between them.

        A filter of that strip is a convolution over shifts and angles alike.
        """
        cdef index square = self.side * self.side, count = self.stepper.rows * self.side, t
        cdef Scratch scratch
        cdef real* middle = scratch.zeros(square)
        cdef real* metric = scratch.take(self.stepper.grid.frequencies)
        cdef real* moved = scratch.take(count)
        cdef double bend = self.spreading_gradient(poses, out)
        cdef real* derivative = self.strip(scratch, out)
        self.stepper.add_gradients(
            self.strip(scratch, poses), self.strip(scratch, gradient), self.curvature.level,
            derivative,
        )
        for t in range(self.angles):
            add_to(middle, poses + t * square, square)
        self.stepper.fill_metric(
            plane_at(middle, self.side, self.side), self.curvature, bend, step, metric
        )
        self.stepper.solve(metric, self.strip(scratch, centre), derivative, moved)
        for t in range(self.angles):
            copy_n(moved + t * self.pitch(), square, out + t * square)

    cdef index pitch(self) noexcept nogil:
        return self.stepper.rows // self.angles * self.side

    cdef real* strip(self, Scratch& scratch, const real* squares) noexcept nogil:
        cdef real* out = scratch.zeros(self.stepper.rows * self.side)
        cdef index square = self.side * self.side, t
        for t in range(self.angles):
            copy_n(squares + t * square, square, out + t * self.pitch())
        return out

    cdef double spreading_gradient(self, const real* poses, real* out) noexcept nogil:
        """The term in log |kernel| is each patch's own."""
        cdef index area = self.size * self.size, n, patch
        cdef Scratch scratch
        cdef real* kernel = scratch.take(area)
        cdef real* derivative = scratch.take(area)
        cdef Canvas canvas = poses_canvas(scratch, self.shear, poses)
        cdef Canvas sums = poses_canvas(scratch, self.shear, NULL)
        cdef double bend = 0
        for n in range(self.windows):
            for patch in range(self.boxes.shape[0]):
                self.kernel_of(n, patch, canvas, kernel)
                bend += spreading_gradient(
                    kernel, area, self.stepper.spreading * self.pixels[n, patch], derivative
                )
                self.gather(n, patch, derivative, sums)
        clear(out, self.kernel_area)
        add_from_canvas(self.shear, sums, out)
        return bend
