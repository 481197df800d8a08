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


cdef inline real cell_energy(const real* here, const real* under, index j) noexcept nogil:
    """The gradient's squared length in a cell of four pixels, from all of its sides alike."""
    cdef real top = here[j + 1] - here[j], bottom = under[j + 1] - under[j]
    cdef real left = under[j] - here[j], right = under[j + 1] - here[j + 1], half = 0.5
    return half * (top * top + bottom * bottom + left * left + right * right)


cdef double* no_products(Scratch& scratch, index count) noexcept nogil:
    cdef double* products = <double*>scratch.take(2 * count)
    fill_n(products, count, 1.0)
    return products


cdef void add_products(LogSum* terms, double* products, index count) noexcept nogil:
    """Columns multiply their own terms for a few rows, since that vectorises. This resets them."""
    cdef index j
    for j in range(count):
        add_log(terms, products[j])
        products[j] = 1


cdef double edge_sum(
    const real* image, index rows, index cols, double sigma, bint isotropic
) noexcept nogil:
    cdef Scratch scratch
    cdef double* products = no_products(scratch, cols)
    cdef const real* here
    cdef const real* under
    cdef LogSum terms = LogSum(0, 1)
    cdef double difference
    cdef index i, j
    for i in range(rows - isotropic):
        here, under = image + i * cols, image + min(i + 1, rows - 1) * cols
        if isotropic:
            for j in range(cols - 1):
                products[j] *= 1 + sigma * cell_energy(here, under, j)
        else:
            for j in range(cols - 1):
                difference = here[j + 1] - here[j]
                products[j] *= 1 + sigma * difference * difference
            for j in range(cols):
                difference = under[j] - here[j]
                products[j] *= 1 + sigma * difference * difference
        if i % 8 == 7 or not isotropic:
            add_products(&terms, products, cols)
    add_products(&terms, products, cols)
    return terms.done + log(terms.product)


def edge_penalty(const real[:, ::1] image, double sigma, bint isotropic):
    with nogil:
        value = edge_sum(&image[0, 0], image.shape[0], image.shape[1], sigma, isotropic)
    return value


cdef inline real cells_pull(
    const real* above, const real* here, const real* under, const real* upper, const real* lower,
    index j, index left, index right,
) noexcept nogil:
    """On one pixel, from the weights of its four cells. Each difference is a side of two."""
    return (
        (upper[j] + lower[j]) * (here[j] - here[left])
        + (upper[j + 1] + lower[j + 1]) * (here[j] - here[right])
        + (upper[j] + upper[j + 1]) * (here[j] - above[j])
        + (lower[j] + lower[j + 1]) * (here[j] - under[j])
    )


cdef inline void isotropic_gradient(
    const real* image, index rows, index cols, real sigma, real weight,
    real* out, index step, bint add,
) noexcept nogil:
    cdef Scratch scratch
    cdef real* upper = scratch.zeros(cols + 1)
    cdef real* lower = scratch.zeros(cols + 1)
    cdef const real* above = image
    cdef const real* under
    cdef real one = 1, zero = 0, derivative
    cdef index i, j, last = cols - 1
    for i in range(rows):
        under, derivative = image + cols * (i + 1 < rows), sigma * weight * (i + 1 < rows)
        for j in range(last):
            lower[j + 1] = derivative / (one + sigma * cell_energy(image, under, j))
        out[0] = cells_pull(above, image, under, upper, lower, 0, 0, last > 0) + (
            out[0] if add else zero
        )
        for j in range(1, last):
            out[j] = cells_pull(above, image, under, upper, lower, j, j - 1, j + 1) + (
                out[j] if add else zero
            )
        if last:
            out[last] = cells_pull(above, image, under, upper, lower, last, last - 1, last) + (
                out[last] if add else zero
            )
        above, image, out, upper, lower = image, under, out + step, lower, upper


cdef void add_isotropic_gradient(
    const real* image, index rows, index cols, double sigma, double weight, real* gradient
) noexcept nogil:
    isotropic_gradient(image, rows, cols, sigma, weight, gradient, cols, True)


def add_edge_gradient(
    const real[:, ::1] image, double sigma, bint isotropic, double weight, real[:, ::1] gradient
):
    cdef index rows = image.shape[0], cols = image.shape[1], i, j
    require(
        cols > 0 and is_shape(gradient.shape, rows, cols),
        "the gradient does not match the image",
    )
    cdef Scratch scratch
    cdef real* across = scratch.zeros(3 * (cols + 1))
    cdef real* above = across + cols + 1
    cdef real* below = above + cols + 1
    cdef const real* here
    cdef const real* under
    cdef real* target
    cdef real one = 1, s = sigma, derivative = 2 * sigma * weight, difference
    with nogil:
        if isotropic:
            add_isotropic_gradient(&image[0, 0], rows, cols, sigma, weight, &gradient[0, 0])
        for i in range(0 if isotropic else rows):
            here, under, target = &image[i, 0], &image[min(i + 1, rows - 1), 0], &gradient[i, 0]
            for j in range(cols - 1):
                difference = here[j + 1] - here[j]
                across[j + 1] = derivative * difference / (one + s * difference * difference)
            for j in range(cols):
                difference = under[j] - here[j]
                below[j] = derivative * difference / (one + s * difference * difference)
            for j in range(cols):
                target[j] += across[j] - across[j + 1] + above[j] - below[j]
            above, below = below, above
