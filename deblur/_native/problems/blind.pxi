# The blind problem at one scale. restore/estimate/blind/_problem.py states it, and poses it.

cdef enum Task:
    VALUE, RESIDUAL, IMAGE_GRADIENT, IMAGE_MOVE, KERNEL_GRADIENT, GRADIENT_POWER


cdef struct Job:
    # What is being done to every window. Each writes its own part of `out`.
    Task task
    Point point
    real* out
    Batch batch
    const real* centre
    const real* gradient
    double step


cdef class Blind(Problem):
    cdef object kept  # the arrays that these point into
    cdef const real* observed
    cdef const real* usable
    cdef const real* inliers  # the kernel's own weights
    cdef index windows, rows, cols, size, area, kernel_area
    cdef const Grid* grid
    cdef Metric metric
    cdef Prior prior
    cdef double gradient_weight, low, high
    cdef PatchTerm whole, patches
    cdef real* whole_taps
    cdef real* patch_taps
    cdef const index[:, ::1] boxes
    cdef KernelStep stepper
    cdef const double[:, ::1] pixels  # the sum of the inliers in each window's patches
    cdef Curvature curvature
    cdef readonly object gram
    cdef index steps
    cdef Job job

    def __init__(self, PatchTerm whole not None, observed, usable, laplacian, parameters):
        self.windows, self.rows, self.cols = shape = observed.shape
        self.parts = self.windows
        self.whole, self.grid, self.size = whole, whole.grid, whole.size
        require(whole.fourier is not None, "the misfit has no grid")
        require((whole.rows, whole.cols) == shape[1:], "the misfit is for other windows")
        image_shape = self.windows, self.rows + self.size - 1, self.cols + self.size - 1
        whole.fourier.check(image_shape[1], image_shape[2])
        self.area, self.kernel_area = image_shape[1] * image_shape[2], self.size * self.size
        self.shapes, self.counts = (image_shape, (self.size, self.size)), (1, 0)
        self.gradient_shapes = (self.windows, whole.waves), self.shapes[KERNEL]
        self.observed, self.usable = numbers(observed, shape), numbers(usable, shape)
        self.gradient_weight = parameters.gradient_weight
        self.prior = parameters.prior.compile(DTYPE)
        self.low, self.high = parameters.bounds
        self.kept = [observed, usable, laplacian]
        # The image's metric is |K|^2 (1 + gradient_weight |D|^2) + c |D|^2.
        self.metric = Metric(
            self.new(self.grid.frequencies), whole.fourier.gain(laplacian), 1e-5,
            0.6 * self.prior.curvature, self.gradient_weight,
        )
        self.whole_taps = self.new(whole.taps_size)

    cdef real* new(self, index count) except NULL:
        """It holds NaN, which is no kernel's tap."""
        self.kept.append(array := aligned((count,)))
        return <real*>memset(address(array), 0xFF, count * sizeof(real))

    cdef cut(self, PatchTerm patches, boxes):
        patches.check_boxes(boxes, self.rows, self.cols)
        require(patches.size == self.size, "the patches are for another kernel")
        self.patches, self.boxes = patches, boxes

    def enable_kernel(
        self, KernelStep step not None, PatchTerm patches not None, boxes, inliers, pixels
    ):
        side = self.shapes[KERNEL][1]
        require(step.cols == side and self.suits(step), "the step is for another kernel")
        require(pixels.shape == (self.windows, len(boxes)), "there must be a sum for each patch")
        self.whole.fourier.check(2 * side - 1, 2 * side - 1)
        self.cut(patches, boxes)
        self.inliers = numbers(inliers, (self.windows, self.rows, self.cols))
        self.kept.append(inliers)
        self.stepper, self.pixels, self.counts = step, pixels, (1, pixels.size)
        self.patch_taps, self.steps = self.new(patches.taps_size), 0
        self.gram = step.fourier.new_gain()
        self.curvature.gram = step.fourier.gain(self.gram)

    cdef bint suits(self, KernelStep step):
        return step.rows == self.size

    def residuals(self, arrays):
        cdef Point point = self.point_of(arrays)
        result = np.empty((self.windows, self.rows, self.cols), DTYPE)
        cdef real* out = <real*>address(result)
        with nogil:
            self.cache_spectrum(point.block[KERNEL])
            self.run(RESIDUAL, point, out)
        return result

    # The problem's parts. Each shares its work among the windows.

    cdef double value(self, Point point) noexcept nogil:
        cdef Scratch scratch
        cdef double* values = <double*>scratch.take(2 * self.windows)
        cdef double result = 0
        cdef index n
        self.cache_spectrum(point.block[KERNEL])
        self.run(VALUE, point, <real*>values)
        for n in range(self.windows):
            result += values[n]
        return result

    cdef void fill_gradient(self, index block, Point point, Batch batch, real* out) noexcept nogil:
        if block == KERNEL and batch.terms:
            self.cache_for_patches(point.block[KERNEL])
        else:
            self.cache_spectrum(point.block[KERNEL])
        if block == IMAGE:
            self.run(IMAGE_GRADIENT, point, out)
        else:
            self.job.batch = batch
            self.add_up(KERNEL_GRADIENT, point, self.kernel_area, out)

    cdef void move(
        self, index block, Point point, const real* centre, const real* gradient, double step,
        real* out,
    ) noexcept nogil:
        if block == IMAGE:
            self.cache_spectrum(point.block[KERNEL])
            self.job.centre, self.job.gradient, self.job.step = centre, gradient, step
            self.run(IMAGE_MOVE, point, out)
            return
        if self.steps in (0, 4, 16):  # the autocorrelation soon settles
            self.measure_curvature(point)
        self.steps += 1
        self.move_kernel(point.block[KERNEL], centre, gradient, step, out)

    cdef void measure_curvature(self, Point point) noexcept nogil:
        cdef Scratch scratch
        cdef real* power = scratch.take(self.grid.frequencies)
        self.add_up(GRADIENT_POWER, point, self.grid.frequencies, power)
        self.stepper.fill_gram(self.grid, power, self.curvature.gram)
        self.curvature = self.stepper.curvature(self.curvature.gram)

    cdef void run(self, Task task, Point point, real* out) noexcept nogil:
        self.job.task, self.job.point, self.job.out = task, point, out
        self.in_parts()

    cdef void add_up(self, Task task, Point point, index count, real* out) noexcept nogil:
        """The windows' results, in one order whatever the threads."""
        cdef Scratch scratch
        cdef real* parts = scratch.take(self.windows * count)
        cdef index n
        self.run(task, point, parts)
        copy_n(parts, count, out)
        for n in range(1, self.windows):
            add_to(out, parts + n * count, count)

    # One window's work.

    cdef void work_on(self, index n) noexcept nogil:
        cdef const Job* job = &self.job
        cdef index rows = self.rows, cols = self.cols, pixels = rows * cols, i
        cdef index radius = self.size // 2
        cdef Plane image = plane_at(
            job.point.block[IMAGE] + n * self.area, rows + self.size - 1, cols + self.size - 1
        )
        cdef const real* weights = self.usable if job.task < KERNEL_GRADIENT else self.inliers
        cdef Window window = Window(
            image, plane_at(self.observed + n * pixels, rows, cols), weights + n * pixels
        )
        cdef real* out
        if job.task == VALUE:
            (<double*>job.out)[n] = self.prior.value(image.first, image.rows, image.cols) + (
                self.misfit(n, window, Terms(1, self.gradient_weight, NULL, NULL))
            )
        elif job.task == RESIDUAL:
            out = job.out + n * pixels
            self.predict(n, window, plane_at(out, rows, cols))
            for i in range(pixels):
                out[i] -= window.observed.first[i]
        elif job.task == IMAGE_GRADIENT:
            self.image_gradient(n, window, job.out + n * self.whole.waves)
        elif job.task == IMAGE_MOVE:
            descend(
                self.grid, job.centre + n * self.area, job.gradient + n * self.whole.waves,
                self.metric, job.step, self.low, self.high,
                plane_at(job.out + n * self.area, image.rows, image.cols),
            )
        elif job.task == KERNEL_GRADIENT:
            self.kernel_gradient(n, window, job.out + n * self.kernel_area)
        else:
            out = job.out + n * self.grid.frequencies
            image = part_of(image, radius, radius, rows, cols)
            gradient_power(self.grid, image, window.weights, out)

    cdef void kernel_gradient(self, index n, Window window, real* out) noexcept nogil:
        cdef Batch batch = self.job.batch
        cdef index each = self.boxes.shape[0], count = 0, i
        cdef Scratch scratch
        cdef index* own = <index*>scratch.take(2 * batch.count)
        clear(out, self.kernel_area)
        if not batch.terms:
            self.misfit(n, window, Terms(0, 1, NULL, out))
            return
        for i in range(batch.count):
            own[count] = batch.terms[i] % each
            count += batch.terms[i] // each == n
        cdef real weight = <double>(self.windows * each) / batch.count
        if count:
            self.sampled_misfit(n, window, Batch(own, count), Terms(0, weight, NULL, out))

    # What depends on there being one kernel.

    cdef void cache_spectrum(self, const real* kernel) noexcept nogil:
        if not self.whole.holds(self.whole_taps, kernel):
            self.whole.prepare(kernel, self.whole_taps)
            fill_power(self.grid, self.whole_taps, <real*>self.metric.power, False)

    cdef void cache_for_patches(self, const real* kernel) noexcept nogil:
        if not self.patches.holds(self.patch_taps, kernel):
            self.patches.prepare(kernel, self.patch_taps)

    cdef double misfit(self, index n, Window window, Terms terms) noexcept nogil:
        cdef index[4] box = [0, 0, self.rows, self.cols]
        return self.whole.add(window, self.whole_taps, box, 1, terms)

    cdef double sampled_misfit(self, index n, Window window, Batch own, Terms terms) noexcept nogil:
        cdef Scratch scratch
        cdef index* boxes = <index*>scratch.take(8 * own.count)
        cdef index i
        for i in range(own.count):
            copy_n(&self.boxes[own.terms[i], 0], 4, boxes + 4 * i)
        return self.patches.add(window, self.patch_taps, boxes, own.count, terms)

    cdef void predict(self, index n, Window window, Plane out) noexcept nogil:
        convolve(self.grid, window.image, self.whole_taps, True, out)

    cdef void image_gradient(self, index n, Window window, real* out) noexcept nogil:
        """As a spectrum, which saves a transform between it and the metric."""
        cdef index[4] box = [0, 0, self.rows, self.cols]
        cdef Scratch scratch
        cdef Plane image = window.image
        cdef real* room = scratch.take(self.whole.plane)
        cdef Plane work = Plane(room, image.rows, image.cols, self.whole.step)
        self.prior.write_gradient(image.first, work)
        begin(self.grid, work, out)
        work.rows, work.cols = self.rows, self.cols
        self.predict(n, window, work)
        cdef Terms terms = Terms(1, self.gradient_weight, NULL, NULL)
        self.whole.weigh(window, box, terms, work.first, work.first)
        add_convolved(self.grid, work, self.whole_taps, out)

    cdef void move_kernel(
        self, const real* kernel, const real* centre, const real* gradient, double step, real* out
    ) noexcept nogil:
        cdef double pixels = 0
        cdef index i
        for i in range(self.windows * self.boxes.shape[0]):
            pixels += (&self.pixels[0, 0])[i]
        self.stepper.move(kernel, centre, gradient, self.curvature, pixels, step, out)
