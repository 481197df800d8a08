# What the compiled loop asks of a problem. It is optim's `MetricProblem`, without the GIL.

cdef enum:
    IMAGE, KERNEL, MOST_BLOCKS


cdef struct Point:
    const real* block[MOST_BLOCKS]


cdef struct Batch:
    const index* terms  # in order, or NULL for all of them
    index count


cdef class Problem:
    """Its work may be in parts, such as windows, which other threads can `assist` with."""

    cdef tuple shapes, gradient_shapes, counts  # for each block: of it, its gradient, and its terms
    cdef readonly index parts
    cdef atomic[index] unclaimed, unfinished
    cdef atomic[bint] dismissed

    cdef double value(self, Point point) noexcept nogil:
        return 0

    cdef void fill_gradient(self, index block, Point point, Batch batch, real* out) noexcept nogil:
        pass

    cdef void move(
        self, index block, Point point, const real* centre, const real* gradient, double step,
        real* out,
    ) noexcept nogil:
        pass

    cdef void set_iteration(self, index iteration) noexcept nogil:
        """Take up the weights for that iteration."""

    cdef void work_on(self, index part) noexcept nogil:
        pass

    @property
    def dtype(self):
        return DTYPE

    cdef void in_parts(self) noexcept nogil:
        self.unfinished.store(self.parts)
        self.unclaimed.store(self.parts)
        self.claim_parts()
        while self.unfinished.load():
            give_way()

    cdef void claim_parts(self) noexcept nogil:
        cdef index left = self.unclaimed.load()
        while left:
            if self.unclaimed.compare_exchange_strong(left, left - 1):
                self.work_on(left - 1)
                self.unfinished.fetch_sub(1)
            left = self.unclaimed.load()

    def engage(self):
        self.dismissed.store(False)

    def assist(self):
        # A part takes a fraction of a millisecond, which is about what a sleeper takes to wake.
        with nogil:
            while not self.dismissed.load():
                self.claim_parts()
                give_way()

    def dismiss(self):
        self.dismissed.store(True)

    cdef Point point_of(self, arrays) except *:
        cdef Point point
        require(len(arrays) == len(self.shapes), "a point has an array for each block")
        for block in range(len(arrays)):
            point.block[block] = numbers(arrays[block], self.shapes[block])
        return point

    cdef check_terms(self, index block, const index[::1] terms):
        cdef index i, count = self.terms(block)
        for i in range(terms.shape[0]):
            require(0 <= terms[i] < count, "a batch names a term that there is not")

    def terms(self, block):
        require(self.counts[block] > 0, "that block is held fixed")
        return self.counts[block]

    def anneal(self, index iteration):
        self.set_iteration(iteration)

    def objective(self, arrays):
        cdef Point point = self.point_of(arrays)
        with nogil:
            value = self.value(point)
        return value

    def gradient(self, index block, arrays, const index[::1] terms):
        cdef Point point = self.point_of(arrays)
        cdef Batch batch = Batch(NULL, self.terms(block))
        if terms is not None:
            self.check_terms(block, terms)
            batch = Batch(&terms[0], terms.shape[0])
        cdef real* out = <real*>address(result := aligned(self.gradient_shapes[block]))
        with nogil:
            self.fill_gradient(block, point, batch, out)
        return result

    def metric_step(self, index block, arrays, centre, gradient, double step):
        self.terms(block)
        cdef Point point = self.point_of(arrays)
        cdef const real* start = numbers(centre, self.shapes[block])
        cdef const real* gradients = numbers(gradient, self.gradient_shapes[block])
        cdef real* out = <real*>address(result := aligned(self.shapes[block]))
        with nogil:
            self.move(block, point, start, gradients, step, out)
        return result
