# Projections onto the sets that a kernel may be confined to. Each works in place.

cdef void clip(real[::1] values, real shift, real low, real high) noexcept nogil:
    cdef index i
    for i in range(values.shape[0]):
        values[i] = min(max(values[i] - shift, low), high)


cdef double positive_sum(real[::1] values) noexcept nogil:
    cdef double result = 0
    cdef index i
    for i in range(values.shape[0]):
        result += max(values[i], 0)
    return result


cdef double simplex_shift(real[::1] values) noexcept nogil:
    """Michelot's method: raise the shift until the values above it stay the same."""
    cdef double shift = -INFINITY, mass
    cdef index count = values.shape[0] + 1, active, i
    while True:
        mass, active = 0, 0
        for i in range(values.shape[0]):
            if values[i] > shift:
                mass += values[i]
                active += 1
        if active >= count or active == 0:
            return shift
        shift, count = (mass - 1) / active, active


def project_box(real[::1] values, double low, double high):
    with nogil:
        clip(values, 0, <real>low, <real>high)


def project_simplex(real[::1] values):
    with nogil:
        clip(values, <real>simplex_shift(values), 0, 1)


def project_l1_ball(real[::1] values):
    with nogil:
        clip(values, <real>(simplex_shift(values) if positive_sum(values) > 1 else 0), 0, 1)


def clip_and_rescale(real[::1] values):
    cdef double mass
    cdef index i
    mass = positive_sum(values)  # a kernel is too small to let the GIL go for
    for i in range(values.shape[0]):
        values[i] = 1.0 / values.shape[0] if mass == 0 else max(values[i], 0) / mass


def nonnegative_step(
    Fourier fourier,
    const real[::1] metric,
    const real[:, ::1] centre,
    const real[:, ::1] gradient,
    index iterations,
):
    cdef index rows = centre.shape[0], cols = centre.shape[1], count = rows * cols, n, i
    fourier.check(centre.shape, sizeof(real))
    require(is_shape(gradient.shape, rows, cols), "the gradient does not match the centre")
    require(metric.shape[0] == fourier.frequencies, "the metric is of another grid")
    result = np.zeros((rows, cols), fourier.dtype)
    cdef real[:, ::1] view = result
    cdef vector[real] work = vector[real](2 * count)
    cdef real* move = &view[0, 0]
    cdef real* ahead = work.data()
    cdef real* pull = ahead + count
    cdef const real* start = &centre[0, 0]
    cdef const real* slope = &gradient[0, 0]
    cdef real peak = 0, step, momentum, moved
    with nogil:
        for i in range(metric.shape[0]):
            peak = max(peak, metric[i])
        step = 1 / peak
        for n in range(iterations):
            if n:
                apply_gain(
                    &fourier.grid, ahead, rows, cols, &metric[0], <real*>fourier.scratch,
                    pull, rows, cols,
                )
            momentum = (n + 1.0) / (n + 4.0)
            for i in range(count):
                moved = max(ahead[i] - step * (slope[i] + pull[i]), -start[i])
                ahead[i] = moved + momentum * (moved - move[i])
                move[i] = moved
        for i in range(count):
            move[i] += start[i]
    return result
