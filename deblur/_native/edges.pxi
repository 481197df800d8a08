# The penalty log(1 + sigma v^2) on the differences between neighbouring pixels.

cdef struct LogSum:
    # A sum of logarithms, taken as the logarithm of a product: one log for dozens of terms.
    double done
    double product


cdef inline void add_log(LogSum* terms, double value) noexcept nogil:
    terms.product *= value
    if not terms.product < 1e150:
        terms.done += log(terms.product)
        terms.product = 1


def edge_penalty(const real[:, ::1] image, double sigma, bint isotropic):
    cdef index rows = image.shape[0], cols = image.shape[1], i, j
    cdef LogSum terms = LogSum(0, 1)
    cdef double across, down
    with nogil:
        for i in range(rows):
            for j in range(cols):
                across = image[i, min(j + 1, cols - 1)] - image[i, j]
                down = image[min(i + 1, rows - 1), j] - image[i, j]
                across, down = sigma * across * across, sigma * down * down
                add_log(&terms, 1 + across + down if isotropic else (1 + across) * (1 + down))
    return terms.done + log(terms.product)


def add_edge_gradient(
    const real[:, ::1] image, double sigma, bint isotropic, double weight, real[:, ::1] gradient
):
    cdef index rows = image.shape[0], cols = image.shape[1], i, j
    require(
        cols > 0 and is_shape(gradient.shape, rows, cols),
        "the gradient does not match the image",
    )
    cdef real[:, ::1] lines = np.zeros((3, cols + 1), dtype_of(<real*>NULL))
    cdef real* across = &lines[0, 0]
    cdef real* above = &lines[1, 0]
    cdef real* below = &lines[2, 0]
    cdef const real* here
    cdef const real* under
    cdef real* target
    cdef real one = 1, s = sigma, slope = 2 * sigma * weight, dx, dy, share
    with nogil:
        for i in range(rows):
            here, under, target = &image[i, 0], &image[min(i + 1, rows - 1), 0], &gradient[i, 0]
            if isotropic:
                for j in range(cols - 1):
                    dx, dy = here[j + 1] - here[j], under[j] - here[j]
                    share = slope / (one + s * (dx * dx + dy * dy))
                    across[j + 1], below[j] = share * dx, share * dy
            else:
                for j in range(cols - 1):
                    dx, dy = here[j + 1] - here[j], under[j] - here[j]
                    across[j + 1] = slope * dx / (one + s * dx * dx)
                    below[j] = slope * dy / (one + s * dy * dy)
            dy = under[cols - 1] - here[cols - 1]
            below[cols - 1] = slope * dy / (one + s * dy * dy)
            for j in range(cols):
                target[j] += across[j] - across[j + 1] + above[j] - below[j]
            above, below = below, above
