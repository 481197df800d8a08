# The penalty log(1 + sigma v^2) on the cosine coefficients of every 4 x 4 block but its mean.
#
# The transform is separable, so a row of blocks shares one vertical transform.

cdef inline void cosines(Pack* v, bint inverse) noexcept nogil:
    """The orthonormal DCT of four packs, in place."""
    cdef real half = 0.5, major = 0.6532814824381883, minor = 0.27059805007309845
    cdef Pack s, t, p, q
    if inverse:
        s, t = splat(half) * (v[0] + v[2]), splat(half) * (v[0] - v[2])
        p, q = splat(major) * v[1] + splat(minor) * v[3], splat(minor) * v[1] - splat(major) * v[3]
        v[0], v[1], v[2], v[3] = s + p, t + q, t - q, s - p
    else:
        s, t, p, q = v[0] + v[3], v[1] + v[2], v[0] - v[3], v[1] - v[2]
        v[0], v[2] = splat(half) * (s + t), splat(half) * (s - t)
        v[1], v[3] = splat(major) * p + splat(minor) * q, splat(minor) * p - splat(major) * q


cdef inline void vertical_cosines(
    const real* image, index cols, real* bands, index step
) noexcept nogil:
    cdef Pack v[4]
    cdef index p, i, j
    if cols < LANES:  # too narrow to load a pack from
        for i in range(4):
            memcpy(bands + i * step, image + i * cols, cols * sizeof(real))
        image, cols = bands, step
    for p in range((cols + LANES - 1) // LANES):
        j = min(p * LANES, cols - LANES)  # the last pack overlaps the one before
        for i in range(4):
            v[i] = load(image + i * cols + j)
        cosines(v, False)
        for i in range(4):
            store(bands + i * step + j, v[i])


cdef inline void block_cosines(const real* band, bint has_mean, Pack* v) noexcept nogil:
    cdef real zero = 0
    cdef index i
    for i in range(4):
        v[i] = load(band + i)
    cosines(v, False)
    if has_mean:
        v[0] = splat(zero)


cdef double texture_sum(const real* image, index rows, index cols, double sigma) noexcept nogil:
    cdef index step = (cols + 47) // 16 * 16, top, u, p, i
    cdef Scratch scratch
    cdef real* bands = scratch.zeros(4 * step)
    cdef real* line = scratch.take(step)
    cdef double* products = no_products(scratch, cols)
    cdef real one = 1, s = sigma
    cdef Pack v[4]
    cdef LogSum terms = LogSum(0, 1)
    for top in range(rows - 3 if cols > 3 else 0):
        vertical_cosines(image + top * cols, cols, bands, step)
        for u in range(4):
            for p in range((cols - 4) // LANES + 1):
                block_cosines(bands + u * step + p * LANES, u == 0, v)
                for i in range(4):
                    v[i] = splat(one) + splat(s) * v[i] * v[i]
                store(line + p * LANES, v[0] * v[1] * v[2] * v[3])
            for i in range(cols - 3):
                products[i] *= line[i]
        add_products(&terms, products, cols - 3)
    return (terms.done + log(terms.product)) / 16


cdef void add_cosine_gradient(
    const real* image, index rows, index cols, double sigma, double weight, real* gradient
) noexcept nogil:
    cdef index step = (cols + 63) // 16 * 16, packs = (cols + LANES - 1) // LANES, top, u, p, i, j
    cdef Scratch scratch
    cdef real* bands = scratch.zeros(12 * step)
    cdef real* parts = bands + 4 * step + 16  # what each block gives to each of its four columns
    cdef real* sums = bands + 8 * step  # the four rows of the gradient that are under way
    cdef real* at
    cdef real* target
    cdef real one = 1, s = sigma, derivative = sigma * weight / 8
    cdef Pack v[4]
    cdef Pack first, second
    for top in range(rows if min(rows, cols) > 3 else 0):
        if top < rows - 3:
            vertical_cosines(image + top * cols, cols, bands, step)
            for u in range(4):
                for p in range(packs):
                    block_cosines(bands + u * step + p * LANES, u == 0, v)
                    for i in range(4):
                        v[i] = v[i] / (splat(one) + splat(s) * v[i] * v[i])
                        store(parts + i * step + p * LANES, v[i])
                for p in range(packs):  # a loop of its own, so as not to wait for the division
                    for i in range(4):
                        v[i] = load(parts + i * step + p * LANES)
                    cosines(v, True)
                    for i in range(4):
                        store(parts + i * step + p * LANES, v[i])
                for i in range(4):
                    for j in range(cols - 3, cols):
                        parts[i * step + j] = 0
                for p in range(packs):
                    at = parts + p * LANES
                    first = load(at) + load(at + step - 1)
                    second = load(at + 2 * step - 2) + load(at + 3 * step - 3)
                    store(bands + u * step + p * LANES, first + second)
            for p in range(packs):
                for i in range(4):
                    v[i] = load(bands + i * step + p * LANES)
                cosines(v, True)
                for i in range(4):
                    at = sums + (top + i) % 4 * step + p * LANES
                    store(at, v[i] if i == 3 else load(at) + v[i])
        at, target = sums + top % 4 * step, gradient + top * cols
        for j in range(cols):
            target[j] += derivative * at[j]


def texture_penalty(const real[:, ::1] image, double sigma):
    with nogil:
        value = texture_sum(&image[0, 0], image.shape[0], image.shape[1], sigma)
    return value


def add_texture_gradient(
    const real[:, ::1] image, double sigma, double weight, real[:, ::1] gradient
):
    cdef index rows = image.shape[0], cols = image.shape[1]
    require(is_shape(gradient.shape, rows, cols), "the gradient does not match the image")
    with nogil:
        add_cosine_gradient(&image[0, 0], rows, cols, sigma, weight, &gradient[0, 0])
