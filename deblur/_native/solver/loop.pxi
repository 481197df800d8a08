# The loop of optim/_solver.py for a compiled `Problem`: cyclic metric steps, two-step inertia, and
# full gradients or SARAH. A test holds it to the iterates of that one.

cdef struct Weights:
    double near, far  # of the last move, and of the one before


cdef struct Block:
    bint moves
    index size, gradient_size
    real* now  # x_k
    real* last
    real* before
    real* spare  # for the next value
    real* ahead  # where the gradient is taken
    real* centre  # and where the distance is centred, if that differs
    real* estimate  # of the gradient
    Weights of_ahead, of_centre
    index period  # from one full gradient to the next
    Batch batch  # the next one: the later ones follow it


@cython.final
cdef class Run:
    cdef Problem problem
    cdef list arrays  # what the blocks point into
    cdef Block blocks[MOST_BLOCKS]
    cdef Point anchors[MOST_BLOCKS]  # where SARAH's last estimate for each block was made
    cdef index count, age, iterations

    def __init__(self, Problem problem not None, start, rules, index iterations):
        cdef Point first = problem.point_of(start)
        cdef index n
        require(len(rules) == len(start), "there must be a rule, or None, for each block")
        self.problem, self.count, self.iterations = problem, len(start), iterations
        self.arrays = [start]
        for n in range(self.count):
            self.blocks[n].size, self.blocks[n].now = start[n].size, <real*>first.block[n]
            if rules[n] is not None:
                self.set_moving(n, rules[n])

    cdef real* new(self, index count) except NULL:
        self.arrays.append(aligned((count,)))
        return <real*>address(self.arrays[len(self.arrays) - 1])

    cdef set_moving(self, index n, rule):
        cdef Block* own = &self.blocks[n]
        cdef const real* first = own.now
        cdef const index[:, ::1] batches = rule.batches
        cdef index other, stride = (own.size + 15) // 16 * 16
        own.moves, own.period = self.problem.terms(n) > 0, rule.period
        own.of_ahead.near, own.of_ahead.far = rule.inertia.gradient
        own.of_centre.near, own.of_centre.far = rule.inertia.centre
        own.now = self.new(6 * stride)
        own.last, own.before = own.now + stride, own.now + 2 * stride
        own.spare, own.ahead = own.now + 3 * stride, own.now + 4 * stride
        own.centre = own.now + 5 * stride
        copy_n(first, own.size, own.now)
        copy_n(first, own.size, own.last)
        own.gradient_size = numbers_in(self.problem.gradient_shapes[n])
        own.estimate = self.new(own.gradient_size)
        require(own.period > 0, "the period must be at least 1")
        if own.period > 1:
            sampled = self.iterations - (self.iterations + own.period - 1) // own.period
            require(batches.shape[0] == sampled, "there must be a batch for each sampled step")
            self.problem.check_terms(n, rule.batches.reshape(-1))
            self.arrays.append(rule.batches)
            own.batch = Batch(&batches[0, 0], batches.shape[1])
            for other in range(self.count):
                self.anchors[n].block[other] = self.new(numbers_in(self.problem.shapes[other]))

    def until(self, index iteration):
        require(iteration <= self.iterations, "the run is not so long")
        cdef index n
        with nogil:
            while self.age < iteration:
                self.problem.set_iteration(self.age)
                for n in range(self.count):
                    if self.blocks[n].moves:
                        self.step(n)
                self.age += 1
        point = [np.empty(shape, DTYPE) for shape in self.problem.shapes]
        for n in range(self.count):
            copy_n(self.blocks[n].now, self.blocks[n].size, <real*>address(point[n]))
        return tuple(point)

    cdef void step(self, index n) noexcept nogil:
        cdef Block* own = &self.blocks[n]
        cdef Point here
        cdef index other
        for other in range(self.count):
            here.block[other] = self.blocks[other].now
        here.block[n] = self.extrapolated(own, own.of_ahead, own.ahead)
        cdef const real* centre = here.block[n]
        if memcmp(&own.of_centre, &own.of_ahead, sizeof(Weights)):
            centre = self.extrapolated(own, own.of_centre, own.centre)
        self.estimate(n, here)
        self.problem.move(n, here, centre, own.estimate, 1, own.spare)
        own.now, own.last, own.before, own.spare = own.spare, own.now, own.last, own.before

    cdef const real* extrapolated(
        self, const Block* own, Weights weights, real* out
    ) noexcept nogil:
        cdef double ramp = self.age / (self.age + 3.0)
        if not ramp or not (weights.near or weights.far):
            return own.now
        look_ahead(
            own.now, own.last, own.before if weights.far else own.last,
            ramp * weights.near, ramp * weights.far, out, own.size,
        )
        return out

    cdef void estimate(self, index n, Point here) noexcept nogil:
        """The full gradient, or the last estimate plus the change in a batch's gradient."""
        cdef Block* own = &self.blocks[n]
        cdef Scratch scratch
        cdef real* new
        cdef real* old
        cdef index i
        if self.age % own.period == 0:
            self.problem.fill_gradient(n, here, Batch(NULL, 0), own.estimate)
        else:
            new, old = scratch.take(own.gradient_size), scratch.take(own.gradient_size)
            self.problem.fill_gradient(n, self.anchors[n], own.batch, old)
            self.problem.fill_gradient(n, here, own.batch, new)
            for i in range(own.gradient_size):
                own.estimate[i] += new[i] - old[i]
            own.batch.terms += own.batch.count
        for i in range(self.count if (self.age + 1) % own.period else 0):
            copy_n(here.block[i], self.blocks[i].size, <real*>self.anchors[n].block[i])
