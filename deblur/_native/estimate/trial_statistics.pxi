# What a trial measures of an image, block by block.

def gradient_blocks(const real[:, :, :] images, index side, double sigma, real[:, :, :, ::1] out):
    cdef index rows = images.shape[1] - 1, cols = images.shape[2] - 1, n, i, j
    require(
        0 < side <= min(rows, cols) and images.strides[2] == sizeof(real)
        and is_shape(out.shape, 2, images.shape[0])
        and is_shape(&out.shape[2], rows // side, cols // side),
        "the blocks do not match the images",
    )
    cdef Scratch scratch
    cdef real* squares = scratch.take(cols)
    cdef real* sums = scratch.take(cols)  # of the squares over a band's rows,
    cdef real* roots = scratch.take(cols)  # and of their roots
    cdef double* products = no_products(scratch, cols)
    cdef const real* here
    cdef const real* under
    cdef real down, across
    cdef double whole = 0
    cdef LogSum terms = LogSum(0, 1)
    with nogil:
        for n in range(images.shape[0]):
            for i in range(rows):
                here, under = &images[n, i, 0], &images[n, i + 1, 0]
                if i % side == 0:
                    clear(sums, cols)
                    clear(roots, cols)
                for j in range(cols):
                    down, across = under[j] - here[j], here[j + 1] - here[j]
                    squares[j] = down * down + across * across
                for j in range(cols):
                    sums[j] += squares[j]
                    roots[j] += <real>sqrt(squares[j])
                for j in range(cols):
                    products[j] *= 1 + sigma * squares[j]
                whole += sum_of(squares, cols)
                if i % 8 == 7 or i == rows - 1:
                    add_products(&terms, products, cols)
                if i % side == side - 1:
                    gather_means(sums, side, &out[0, n, i // side, 0], cols // side)
                    gather_means(roots, side, &out[1, n, i // side, 0], cols // side)
    cdef index count = images.shape[0] * rows * cols
    return whole / count, (terms.done + log(terms.product)) / count


def departures(const real[:, :, :] images, const real[:, :, ::1] given, double low, double high):
    cdef index rows = given.shape[1], cols = given.shape[2], n, i, j, k
    require(
        images.shape[0] == given.shape[0] and is_shape(&images.shape[1], rows, cols)
        and images.strides[2] == sizeof(real),
        "the arrays are not of one shape",
    )
    cdef Scratch scratch
    cdef real* lines = scratch.take(3 * cols)
    cdef const real* ours
    cdef const real* theirs
    cdef real least = low, most = high, zero = 0
    cdef double[3] sums = [0, 0, 0]
    with nogil:
        for n in range(given.shape[0]):
            for i in range(rows):
                ours, theirs = &images[n, i, 0], &given[n, i, 0]
                for j in range(cols):
                    lines[j] = max(ours[j] - theirs[j], theirs[j] - ours[j])
                for j in range(cols):
                    lines[cols + j] = max(least - ours[j], zero)
                for j in range(cols):
                    lines[2 * cols + j] = max(ours[j] - most, zero)
                for k in range(3):
                    sums[k] += sum_of(lines + k * cols, cols) / (given.shape[0] * rows * cols)
    return sums[0], sums[1], sums[2]
