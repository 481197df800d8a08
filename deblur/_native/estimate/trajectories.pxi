# The costs of camera trajectories, from their transforms. Each lane of a pack is one.
#
# A transform is held at the frequencies (u, v) and (u, -v), for u and v from 0 to `side` - 1.

cdef struct Sketch:
    index instants, side
    double turn  # radians for each pixel, at the first frequency
    index line  # from one row of `side` complex packs to the next: an odd number of cache lines
    real* waves  # (2 axes, instants) rows: exp(i frequency position)
    real* sums  # 2 `side` rows: the sums over time of the products of those, part by part
    real* pulls  # `instants` rows: the cost's gradients in one axis's waves
    real* gains  # (side, side, 2 signs): the transform, and later the cost's gradients in it


cdef Sketch sketch_in(Scratch& scratch, index instants, index side, double turn) except *:
    require(min(instants, side) > 0, "there is nothing to measure")
    cdef index line = (side | 1) * 2 * LANES
    cdef real* waves = scratch.take((3 * instants + 4 * side) * line)
    cdef real* sums = waves + 2 * instants * line
    cdef real* pulls = sums + 2 * side * line
    return Sketch(instants, side, turn, line, waves, sums, pulls, pulls + instants * line)


cdef inline Pack lanes_from(const real* values, index step, index count) noexcept nogil:
    """The last of `count` values fills any lanes that are left."""
    cdef real line[16]
    cdef index lane
    for lane in range(LANES):
        line[lane] = values[min(lane, count - 1) * step]
    return load(&line[0])


cdef inline void lanes_to(real* values, index step, index count, Pack pack) noexcept nogil:
    cdef real line[16]
    cdef index lane
    store(&line[0], pack)
    for lane in range(min(count, LANES)):
        values[lane * step] = line[lane]


cdef inline Wave unit_wave(Pack angle) noexcept nogil:
    """exp(i angle), as the eighth power of a series. It serves for a turn or so either way."""
    cdef real one = 1, zero = 0
    cdef Wave value = wave(splat(one), splat(zero))
    cdef Pack share
    cdef index order
    for order in range(12, 0, -1):
        share = angle * splat(<real>(0.125 / order))
        value = wave(splat(one) - share * value.im, share * value.re)
    for order in range(3):
        value = value * value
    return value


cdef void sketch_gains(const Sketch* sketch, const real* points, index count) noexcept nogil:
    """`points` is (count, instants, 2)."""
    cdef index pair = 2 * LANES, side = sketch.side, line = sketch.line
    cdef index instants = sketch.instants, t, u, v
    cdef real* waves = sketch.waves
    cdef real* sums = sketch.sums
    cdef real* gains = sketch.gains
    cdef real one = 1, zero = 0, mean = 1.0 / instants
    cdef Steps plain = Steps(line, LANES), turned = Steps(LANES, line)
    cdef Wave unit, value, even, odd
    for t in range(2 * instants):
        unit = unit_wave(splat(<real>sketch.turn) * lanes_from(points + t, 2 * instants, count))
        value = wave(splat(one), splat(zero))
        for u in range(side):
            set_element(waves, (t % 2 * instants + t // 2) * line + u * pair, value)
            value = value * unit
    product(
        2 * side, 2 * side, instants, False,
        waves, turned, waves + instants * line, plain, sums, plain,
    )
    for u in range(side):
        for v in range(side):
            even = element(sums, 2 * u * line + v * pair).scaled(mean)
            odd = element(sums, (2 * u + 1) * line + v * pair).scaled(mean)
            set_element(gains, 0, even.plus_i(odd))
            set_element(gains, pair, wave(even.re + odd.im, odd.re - even.im))
            gains += 2 * pair


cdef void sketch_gradients(const Sketch* sketch, real* gradients, index count) noexcept nogil:
    """The adjoint of the derivative of `sketch_gains`."""
    cdef index pair = 2 * LANES, side = sketch.side, line = sketch.line
    cdef index instants = sketch.instants, axis, t, u, v
    cdef const real* waves = sketch.waves
    cdef const real* gains = sketch.gains
    cdef real* sums = sketch.sums
    cdef real* pulls = sketch.pulls
    cdef real zero = 0, scale = sketch.turn / instants
    cdef Steps plain = Steps(line, LANES), turned = Steps(LANES, line)
    cdef Wave both, apart, own
    cdef Pack along
    for u in range(side):
        for v in range(side):
            both = element(gains, 0) + element(gains, pair)
            apart = element(gains, 0) - element(gains, pair)
            set_element(sums, 2 * u * line + v * pair, wave(both.re, apart.im))
            set_element(sums, (2 * u + 1) * line + v * pair, wave(both.im, splat(zero) - apart.re))
            gains += 2 * pair
    for axis in range(2):
        product(
            instants, 2 * side, 2 * side, False,
            waves + (1 - axis) * instants * line, plain, sums, plain if axis else turned,
            pulls, plain,
        )
        for t in range(instants):
            along = splat(zero)
            for u in range(side):
                own = element(waves, (axis * instants + t) * line + u * pair)
                own = element(pulls, t * line + u * pair).times_conjugate(own)
                along = along + splat(<real>u) * own.im
            lanes_to(gradients + 2 * t + axis, 2 * instants, count, splat(scale) * along)


def path_errors(
    const real[:, :, :, ::1] points,
    double turn,
    const real[:, ::1] fade,
    const real[:, :, :, ::1] targets,
    real[:, ::1] errors,
    real[:, :, :, ::1] gradients,
):
    cdef index places = points.shape[0], paths = points.shape[1], side = fade.shape[0]
    require(
        points.shape[3] == gradients.shape[3] == 2 and gradients.shape[2] == points.shape[2]
        and is_shape(gradients.shape, places, paths) and is_shape(errors.shape, places, paths)
        and is_shape(targets.shape, places, side) and is_shape(&targets.shape[2], side, 4)
        and fade.shape[1] == side,
        "the arrays do not match the paths",
    )
    cdef Scratch scratch
    cdef Sketch sketch = sketch_in(scratch, points.shape[2], side, turn)
    cdef real* gains = sketch.gains
    cdef const real* target
    cdef index place, first, i
    cdef real zero = 0, weight
    cdef Wave error
    cdef Pack squares
    with nogil:
        for place in range(places):
            first, target = 0, &targets[place, 0, 0, 0]
            while first < paths:
                sketch_gains(&sketch, &points[place, first, 0, 0], paths - first)
                squares = splat(zero)
                for i in range(2 * side * side):
                    weight = (&fade[0, 0])[i // 2]
                    error = element(gains, 2 * i * LANES).scaled(weight)
                    error = error - wave(splat(target[2 * i]), splat(target[2 * i + 1]))
                    squares = squares + error.times_conjugate(error).re
                    set_element(gains, 2 * i * LANES, error.scaled(2 * weight))
                lanes_to(&errors[place, first], 1, paths - first, squares)
                sketch_gradients(&sketch, &gradients[place, first, 0, 0], paths - first)
                first += LANES
