# How alike the dark bands of camera trajectories are to a picture's. Each lane of a pack is one.
#
# A log power has a part that is even in each frequency and one that is odd, as has its cepstrum.

cdef enum:
    TRENDS = 5


cdef inline real rough_log(real value) noexcept nogil:
    """To five places from 0.001 to 1000. Unlike the library's, it vectorises."""
    cdef real one = 1, root = <real>sqrt(<real>sqrt(<real>sqrt(value))), series = 0
    cdef real z = (root - one) / (root + one)
    cdef index order
    for order in range(13, 0, -2):
        series = <real>(16.0 / order) + z * z * series
    return z * series


cdef void level(real* plane, const real* trends, index size) noexcept nogil:
    """Take orthonormal trends out of `size` packs."""
    cdef index k, i
    cdef real zero = 0
    cdef Pack along[TRENDS]
    cdef Pack value
    for k in range(TRENDS):
        along[k] = splat(zero)
    for i in range(size):
        for k in range(TRENDS):
            along[k] = along[k] + splat(trends[k * size + i]) * load(plane + i * LANES)
    for i in range(size):
        value = load(plane + i * LANES)
        for k in range(TRENDS):
            value = value - splat(trends[k * size + i]) * along[k]
        store(plane + i * LANES, value)


cdef void both_ways(real* plane, const real* matrix, index side, real* work) noexcept nogil:
    """plane = matrix plane matrix', on a square of packs. `work` has room for one column more."""
    cdef index row = side * LANES, wider = (side | 1) * LANES
    cdef Steps own = Steps(side, 1), first = Steps(row, LANES), second = Steps(wider, LANES)
    product(side, side, side, True, matrix, own, plane, first, work, Steps(LANES, wider))
    product(side, side, side, True, matrix, own, work, second, plane, Steps(LANES, row))


def band_likeness(
    const real[:, :, ::1] points,
    const real[::1] lengths,
    double turn,
    double floor,
    const real[:, :, ::1] frequencies,
    const real[:, :, :, ::1] trends,
    const real[:, :, :, ::1] transforms,
    const real[:, :, ::1] lags,
    real[:, ::1] out,
    real[:, :, ::1] gradients,
):
    cdef index paths = points.shape[0], side = lags.shape[1], size = side * side
    require(
        is_shape(gradients.shape, paths, points.shape[1])
        and points.shape[2] == gradients.shape[2] == 2
        and lengths.shape[0] == paths and is_shape(out.shape, 2, paths)
        and frequencies.shape[0] == 2 and is_shape(trends.shape, 2, TRENDS)
        and is_shape(transforms.shape, 2, 2)
        and lags.shape[0] == 3 and lags.shape[2] == side
        and is_shape(&frequencies.shape[1], side, side) and is_shape(&trends.shape[2], side, side)
        and is_shape(&transforms.shape[2], side, side),
        "the arrays do not match the paths",
    )
    cdef Scratch scratch
    cdef Sketch sketch = sketch_in(scratch, points.shape[1], side, turn)
    cdef real* gains = sketch.gains
    cdef index plane = size * LANES, first = 0, i, part, at
    cdef real* powers = scratch.take(7 * plane + side * LANES)
    cdef real* parts = powers + 2 * plane
    cdef real* usuals = parts + 2 * plane
    cdef real* work = usuals + plane
    cdef const real* frequency = &frequencies[0, 0, 0]
    cdef const real* seen = &frequencies[1, 0, 0]
    cdef const real* weights = &lags[0, 0, 0]
    cdef const real* target = &lags[1, 0, 0]
    cdef real zero = 0, one = 1, two = 2, least = floor, tiny = 1e-20
    cdef Pack length, usual, even, odd, squares, along, stretch, pull
    cdef Wave gain
    with nogil:
        while first < paths:
            sketch_gains(&sketch, &points[first, 0, 0], paths - first)
            length = lanes_from(&lengths[first], 1, paths - first)
            for i in range(size):
                usual = splat(one) / (splat(one) + splat(two * frequency[i]) * length)
                store(usuals + i * LANES, usual)
                for part in range(2):
                    gain = element(gains, 2 * (2 * i + part) * LANES)
                    even = gain.times_conjugate(gain).re + splat(least) * usual
                    store(powers + part * plane + i * LANES, even)
            for i in range(2 * plane):
                parts[i] = rough_log(powers[i])
            for i in range(size):
                even, odd = load(parts + i * LANES), load(parts + plane + i * LANES)
                store(parts + i * LANES, splat(seen[i]) * (even + odd))
                store(parts + plane + i * LANES, splat(seen[i]) * (even - odd))

            squares, along = splat(tiny), splat(zero)
            for part in range(2):
                level(parts + part * plane, &trends[part, 0, 0, 0], size)
                both_ways(parts + part * plane, &transforms[0, part, 0, 0], side, work)
                for i in range(size):
                    even = splat(weights[i]) * load(parts + part * plane + i * LANES)
                    store(parts + part * plane + i * LANES, even)
                    squares = squares + even * even
                    along = along + splat(target[part * size + i]) * even
            store(work, squares)
            for i in range(LANES):
                work[i] = one / <real>sqrt(work[i])
            pull, stretch = load(work), splat(zero)
            lanes_to(&out[0, first], 1, paths - first, along * pull)

            for part in range(2):
                for i in range(size):
                    at = part * plane + i * LANES
                    even = splat(target[part * size + i]) - along / squares * load(parts + at)
                    store(parts + at, splat(weights[i]) * pull * even)
                both_ways(parts + part * plane, &transforms[1, part, 0, 0], side, work)
                level(parts + part * plane, &trends[part, 0, 0, 0], size)
            for i in range(size):
                even, odd = load(parts + i * LANES), load(parts + plane + i * LANES)
                usual = load(usuals + i * LANES)
                for part in range(2):
                    at = 2 * (2 * i + part) * LANES
                    pull = splat(two * seen[i]) * (even - odd if part else even + odd)
                    pull = pull / load(powers + part * plane + i * LANES)
                    stretch = stretch - splat(least * frequency[i]) * pull * usual * usual
                    set_element(gains, at, element(gains, at).times(pull))
            lanes_to(&out[1, first], 1, paths - first, stretch)
            sketch_gradients(&sketch, &gradients[first, 0, 0], paths - first)
            first += LANES
