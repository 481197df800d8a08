# Projections onto the sets that a kernel may be confined to. Each works in place.

cdef void clip(real* values, index count, real shift, real low, real high) noexcept nogil:
    cdef index i
    for i in range(count):
        values[i] = min(max(values[i] - shift, low), high)


cdef double positive_sum(const real* values, index count) noexcept nogil:
    cdef double result = 0
    cdef index i
    for i in range(count):
        result += max(values[i], 0)
    return result


cdef double simplex_shift(const real* values, index count) noexcept nogil:
    """Michelot's method: raise the shift until the values above it stay the same."""
    cdef double shift = -INFINITY, mass
    cdef index before = count + 1, active, i
    while True:
        mass, active = 0, 0
        for i in range(count):
            if values[i] > shift:
                mass += values[i]
                active += 1
        if active >= before or active == 0:
            return shift
        shift, before = (mass - 1) / active, active


cdef void rescale(real* values, index count) noexcept nogil:
    cdef double mass = positive_sum(values, count)
    cdef index i
    for i in range(count):
        values[i] = 1.0 / count if mass == 0 else max(values[i], 0) / mass


def project_box(real[::1] values, double low, double high):
    with nogil:
        clip(&values[0], values.shape[0], 0, low, high)


def project_simplex(real[::1] values):
    with nogil:
        clip(&values[0], values.shape[0], simplex_shift(&values[0], values.shape[0]), 0, 1)


def project_l1_ball(real[::1] values):
    cdef index count = values.shape[0]
    with nogil:
        shift = simplex_shift(&values[0], count) if positive_sum(&values[0], count) > 1 else 0
        clip(&values[0], count, shift, 0, 1)


def clip_and_rescale(real[::1] values):
    rescale(&values[0], values.shape[0])  # a kernel is too small to let the GIL go for
