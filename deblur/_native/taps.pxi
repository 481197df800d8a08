# The terms of the blind problem that act on a kernel's taps alone.

cdef double EMPTY = 0.6  # the share of the taps that show the gradient's noise
cdef double RELEASE = 2.5  # thresholds: a tap with this much nearby is pushed a quarter as hard


cdef real ranked(real* values, index count, double share) noexcept nogil:
    cdef real* place = values + <index>(share * count)
    nth_element(values, place, values + count)
    return place[0]


cdef double noise_push(
    const real* near, const real* gradient, const index* sample, index count, double threshold,
    real* work,
) noexcept nogil:
    cdef index empty = 0, i
    for i in range(count):
        work[i] = near[sample[i]]
    cdef real most = ranked(work, count, EMPTY)
    for i in range(count):
        work[empty] = gradient[sample[i]]
        empty += not near[sample[i]] > most
    cdef double deviation = (ranked(work, empty, 0.84) - ranked(work, empty, 0.16)) / 2
    return threshold * deviation + max(-ranked(work, empty, 0.5), 0)


def add_tap_terms(
    const real[:, ::1] kernel,
    const real[:, ::1] data_slope,
    const real[:, ::1] distance,
    const real[::1] nearby,
    const index[::1] sample,
    double level,
    double threshold,
    double smoothness,
    double compactness,
    real[:, ::1] gradient,
):
    cdef index rows = kernel.shape[0], cols = kernel.shape[1], count = sample.shape[0], i, j
    require(
        is_shape(data_slope.shape, rows, cols) and is_shape(distance.shape, rows, cols)
        and is_shape(gradient.shape, rows, cols) and count > 0 and nearby.shape[0] % 2,
        "the arrays do not match the kernel",
    )
    for i in range(count):
        require(0 <= sample[i] < rows * cols, "the sample lies outside the kernel")
    cdef index reach = nearby.shape[0] // 2
    cdef vector[real] near = vector[real](rows * cols), values = vector[real](count)
    cdef vector[real] work = vector[real](2 * (cols + reach))
    cdef vector[real] padded = vector[real]((rows + 2) * (cols + 2))
    cdef real rough = level * smoothness, wall = 1e6 * level, peak = 0, one = 1, four = 4
    cdef real push, release, distant, ease, slope
    cdef real* tap
    with nogil:
        smooth_plane(&kernel[0, 0], rows, cols, &nearby[0], reach, near.data(), work.data())
        push = 1e-9 * level + noise_push(
            near.data(), &data_slope[0, 0], &sample[0], count, threshold, values.data()
        )
        for i in range(rows):
            memcpy(&padded[(i + 1) * (cols + 2) + 1], &kernel[i, 0], cols * sizeof(real))
            for j in range(cols if compactness else 0):
                peak = max(peak, kernel[i, j])
        release, distant = level / (RELEASE * push), level * compactness * peak
        for i in range(rows):
            tap = &padded[(i + 1) * (cols + 2) + 1]
            for j in range(cols):
                ease = one + release * near[i * cols + j]
                slope = tap[j - 1] + tap[j + 1] + tap[j - cols - 2] + tap[j + cols + 2]
                slope = rough * (four * tap[j] - slope) + distant * distance[i, j]
                slope += push / (ease * ease)
                gradient[i, j] = wall if distance[i, j] < 0 else gradient[i, j] + slope
