# How much each pixel should count when a kernel is fitted.

cdef double NEAR = 0.3  # of the mean edge energy: with this much nearby, a pixel counts half


def edge_terms(
    const real[:, :, ::1] images, const real[:, :, ::1] residuals, real[:, :, :, ::1] out
):
    cdef index rows = residuals.shape[1], cols = residuals.shape[2], width = images.shape[2]
    cdef index margin = (width - cols) // 2, n, i, j
    require(
        margin > 0 and cols > 0 and is_shape(images.shape, residuals.shape[0], rows + 2 * margin)
        and is_shape(out.shape, 5, residuals.shape[0]) and is_shape(&out.shape[2], rows, cols),
        "the arrays do not match the images",
    )
    cdef const real* here
    cdef const real* under
    cdef real* lines[5]
    cdef real down, across
    with nogil:
        for n in range(residuals.shape[0]):
            for i in range(rows):
                for j in range(5):
                    lines[j] = &out[j, n, i, 0]
                here, under = &residuals[n, i, 0], &residuals[n, min(i + 1, rows - 1), 0]
                squared_gradients(here, under, cols, lines[0])
                here = &images[n, margin + i, margin]
                squared_gradients(here, here + width * (i + 1 < rows), cols, lines[4])
                for j in range(cols):
                    down, across = here[j + width] - here[j - width], here[j + 1] - here[j - 1]
                    lines[1][j] = down * down + across * across
                for j in range(cols):
                    down, across = here[j + width] - here[j - width], here[j + 1] - here[j - 1]
                    lines[2][j], lines[3][j] = down * down - across * across, 2 * down * across


cdef inline void squared_gradients(
    const real* here, const real* under, index cols, real* out
) noexcept nogil:
    cdef index j
    cdef real down, across
    for j in range(cols - 1):
        down, across = under[j] - here[j], here[j + 1] - here[j]
        out[j] = down * down + across * across
    down = under[cols - 1] - here[cols - 1]
    out[cols - 1] = down * down


cdef inline double mean_of(const real* values, const real* weights, index count) noexcept nogil:
    return dot(values, weights, count) / (sum_of(weights, count) + 1e-12)


cdef double prevailing(
    const real* cosine, const real* sine, const real* weights, index count, real* along
) noexcept nogil:
    """How strongly one direction prevails. `along` gets each pixel's agreement, from -1 to 1."""
    cdef double first = mean_of(cosine, weights, count), second = mean_of(sine, weights, count)
    cdef double length = sqrt(first * first + second * second) + 1e-9
    cdef real a = first / length, b = second / length
    cdef index i
    for i in range(count):
        along[i] = a * cosine[i] + b * sine[i]
    return length / (1.02 - length)


def inlier_weights(
    const real[::1] usable,
    const real[::1] edges,
    const real[::1] nearby,
    real[:, ::1] means,
    (double, double, double) strengths,
    real[::1] out,
):
    cdef index count = out.shape[0], i
    require(
        usable.shape[0] == edges.shape[0] == nearby.shape[0] == count > 0
        and is_shape(means.shape, 4, count),
        "the arrays are not of one size",
    )
    cdef real* work = &means[0, 0]  # the error at first
    cdef real* energy = &means[1, 0]
    cdef real* cosine = &means[2, 0]
    cdef real* sine = &means[3, 0]
    cdef real one = 1, zero = 0, half = 0.5, weight, least, value
    cdef double typical
    with nogil:
        # The penalty flattens fine texture, and a kernel fitted there would make up for that.
        # A lone subject on a plain ground must not be measured by the ground's error.
        for i in range(count):
            out[i] = usable[i] * <real>sqrt(edges[i])
        typical = max(mean_of(work, &usable[0], count), mean_of(work, &out[0], count) / 2)
        weight = strengths[0] / (typical + 1e-12)
        # Far from any edge there is only noise to fit.
        least = NEAR * sum_of(&nearby[0], count) / count + 1e-12
        for i in range(count):
            out[i] = usable[i] * nearby[i] / ((one + weight * work[i]) * (nearby[i] + least))
        # The local direction of the edges, as the cosine and sine of twice its angle.
        least = 0.015 * sum_of(energy, count) / count + 1e-12
        for i in range(count):
            value = one / (energy[i] + least)
            cosine[i], sine[i], work[i] = value * cosine[i], value * sine[i], energy[i] * out[i]
        # Parallel edges say nothing about the blur along them, and leave a streak in the kernel.
        weight = 2 * strengths[1] * prevailing(cosine, sine, work, count, work)
        for i in range(count):
            value = half + half * work[i]
            out[i] /= one + weight * (value * value) * (value * value)
            work[i] = energy[i] * out[i]
        # Edges at right angles, as on a building or a page, leave a cross.
        for i in range(count):
            cosine[i], sine[i] = cosine[i] * cosine[i] - sine[i] * sine[i], 2 * cosine[i] * sine[i]
        weight = strengths[2] * prevailing(cosine, sine, work, count, work)
        for i in range(count):
            value = max(work[i], zero)
            out[i] /= one + weight * value * value
