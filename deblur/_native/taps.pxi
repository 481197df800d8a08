# The terms of the blind problem that act on a kernel's taps alone.
#
# They keep the GIL, since handing it to another thread and back takes longer than they do.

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
            slope += push / (ease * ease) + data_slope[i, j]
            gradient[i, j] = wall if distance[i, j] < 0 else gradient[i, j] + slope


def spreading_slope(const real[:, ::1] kernel, double weight, real[:, ::1] out):
    cdef index count = kernel.shape[0] * kernel.shape[1], i
    require(is_shape(out.shape, kernel.shape[0], kernel.shape[1]), "the shapes differ")
    cdef const real* taps = &kernel[0, 0]
    cdef real* slope = &out[0, 0]
    cdef real peak = 0
    for i in range(count):
        slope[i], peak = taps[i] * taps[i], max(peak, taps[i])
    cdef real scale = weight / dot(slope, taps, count)
    for i in range(count):
        slope[i] *= scale
    return scale * peak


def tap_metric(
    Fourier fourier,
    const real[:, ::1] kernel,
    const real[::1] gram,
    const real[::1] edges,
    (double, double, double) following,
    (double, double, double) terms,
):
    fourier.check(kernel.shape, sizeof(real))
    require(gram.shape[0] == edges.shape[0] == fourier.frequencies, "a gain is of another grid")
    result = np.empty(fourier.frequencies, fourier.dtype)
    cdef real[::1] out = result
    cdef real data = following[0], stiffness = following[1], held = following[2]
    cdef real rough = terms[0], bend = terms[1], scale = terms[2], one = 1, least = 1e-3, prior
    cdef index i
    fourier.power_of(&kernel[0, 0], kernel.shape, &out[0], False)
    for i in range(out.shape[0]):
        prior = stiffness * (edges[i] + least)
        prior = held + (one - held) * prior / (out[i] * (one + data * edges[i]) + prior)
        out[i] = scale * (gram[i] * prior + rough * edges[i] + bend)
    return result
