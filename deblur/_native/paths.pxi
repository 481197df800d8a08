# The costs of camera paths, from their transforms. Each lane of a pack is one path.
#
# A transform is held at the frequencies (u, v) and (u, -v), for u and v from 0 to `side` - 1.

cdef struct Sketch:
    index instants, side
    double turn  # radians for each pixel, at the first frequency
    void* waves  # (instants, 2 axes, side): exp(i frequency position)
    void* gains  # (side, side, 2 signs): their mean products, and later the cost's slopes in those


cdef object plan_sketch(Sketch* sketch, index instants, index side, double turn, const real* _):
    """Fill in `sketch`, and return the array that it points into."""
    require(min(instants, side) > 0, "there is nothing to measure")
    cdef index waves = 4 * instants * side * lanes_of(_)
    memory = aligned([waves + 4 * side * side * lanes_of(_)], dtype_of(_), np.empty)
    sketch[0] = Sketch(instants, side, turn, address(memory), <real*>address(memory) + waves)
    return memory


cdef inline Pack[real] lanes_from(const real* values, index step, index count) noexcept nogil:
    """The last of `count` values fills any lanes that are left."""
    cdef real line[16]
    cdef index lane
    for lane in range(lanes_of(values)):
        line[lane] = values[min(lane, count - 1) * step]
    return load(&line[0])


cdef inline void lanes_to(real* values, index step, index count, Pack[real] pack) noexcept nogil:
    cdef real line[16]
    cdef index lane
    store(&line[0], pack)
    for lane in range(min(count, lanes_of(values))):
        values[lane * step] = line[lane]


cdef inline Wave[real] unit_wave(Pack[real] angle, const real* _) noexcept nogil:
    """exp(i angle), as the eighth power of a series. It serves for a turn or so either way."""
    cdef real one = 1, zero = 0
    cdef Wave[real] value = wave(splat(one), splat(zero))
    cdef Pack[real] share
    cdef index order
    for order in range(12, 0, -1):
        share = angle * splat(<real>(0.125 / order))
        value = wave(splat(one) - share * value.im, share * value.re)
    for order in range(3):
        value = value * value
    return value


cdef void sketch_gains(const Sketch* sketch, const real* points, index count) noexcept nogil:
    """`points` is (count, instants, 2)."""
    cdef index pair = 2 * lanes_of(points), side = sketch.side, row = side * pair, t, u, v
    cdef real* waves = <real*>sketch.waves
    cdef real* gains = <real*>sketch.gains
    cdef real one = 1, zero = 0, mean = 1.0 / sketch.instants
    cdef Wave[real] unit, down, across, even, odd
    for t in range(2 * sketch.instants):
        unit = unit_wave(
            splat(<real>sketch.turn) * lanes_from(points + t, 2 * sketch.instants, count), points
        )
        down = wave(splat(one), splat(zero))
        for u in range(side):
            set_element(waves, t * row + u * pair, down)
            down = down * unit
    for u in range(side):
        for v in range(side):
            even = odd = wave(splat(zero), splat(zero))
            for t in range(sketch.instants):
                down = element(waves, 2 * t * row + u * pair)
                across = element(waves, (2 * t + 1) * row + v * pair)
                even = even + down.times(across.re)
                odd = odd + down.times(across.im)
            set_element(gains, 2 * (u * row + v * pair), even.plus_i(odd).scaled(mean))
            set_element(gains, 2 * (u * row + v * pair) + pair, even.minus_i(odd).scaled(mean))


cdef void sketch_slopes(const Sketch* sketch, real* slopes, index count) noexcept nogil:
    """The adjoint of the derivative of `sketch_gains`."""
    cdef index pair = 2 * lanes_of(slopes), side = sketch.side, row = side * pair, t, u, v, at
    cdef real* pulls = <real*>sketch.gains
    cdef const real* waves
    cdef real zero = 0, scale = sketch.turn / sketch.instants
    cdef Wave[real] even, odd, across, plain, turned, down
    cdef Pack[real] along_down, along_across
    for u in range(side * side):
        even, odd = element(pulls, 2 * u * pair), element(pulls, (2 * u + 1) * pair)
        set_element(pulls, 2 * u * pair, even + odd)
        set_element(pulls, (2 * u + 1) * pair, wave(even.im - odd.im, odd.re - even.re))
    for t in range(sketch.instants):
        waves = <real*>sketch.waves + 2 * t * row
        along_down = along_across = splat(zero)
        for u in range(side):
            plain = turned = wave(splat(zero), splat(zero))
            for v in range(side):
                at = 2 * (u * row + v * pair)
                even, odd = element(pulls, at), element(pulls, at + pair)
                across = element(waves, row + v * pair)
                plain = plain + (even.times(across.re) + odd.times(across.im))
                turned = turned + (odd.times(across.re) - even.times(across.im)).scaled(<real>v)
            down = element(waves, u * pair)
            along_down = along_down + splat(<real>u) * plain.times_conjugate(down).im
            along_across = along_across + turned.times_conjugate(down).re
        lanes_to(slopes + 2 * t, 2 * sketch.instants, count, splat(scale) * along_down)
        lanes_to(slopes + 2 * t + 1, 2 * sketch.instants, count, splat(scale) * along_across)


def path_errors(
    const real[:, :, :, ::1] points,
    double turn,
    const real[:, ::1] fade,
    const real[:, :, :, ::1] targets,
    real[:, ::1] errors,
    real[:, :, :, ::1] slopes,
):
    cdef index places = points.shape[0], paths = points.shape[1], side = fade.shape[0]
    require(
        points.shape[3] == slopes.shape[3] == 2 and slopes.shape[2] == points.shape[2]
        and is_shape(slopes.shape, places, paths) and is_shape(errors.shape, places, paths)
        and is_shape(targets.shape, places, side) and is_shape(&targets.shape[2], side, 4)
        and fade.shape[1] == side,
        "the arrays do not match the paths",
    )
    cdef Sketch sketch
    _memory = plan_sketch(&sketch, points.shape[2], side, turn, &fade[0, 0])
    cdef real* gains = <real*>sketch.gains
    cdef const real* target
    cdef index lanes = lanes_of(gains), place, first, i
    cdef real zero = 0, weight
    cdef Wave[real] error
    cdef Pack[real] squares
    with nogil:
        for place in range(places):
            first, target = 0, &targets[place, 0, 0, 0]
            while first < paths:
                sketch_gains(&sketch, &points[place, first, 0, 0], paths - first)
                squares = splat(zero)
                for i in range(2 * side * side):
                    weight = (&fade[0, 0])[i // 2]
                    error = element(gains, 2 * i * lanes).scaled(weight)
                    error = error - wave(splat(target[2 * i]), splat(target[2 * i + 1]))
                    squares = squares + error.times_conjugate(error).re
                    set_element(gains, 2 * i * lanes, error.scaled(2 * weight))
                lanes_to(&errors[place, first], 1, paths - first, squares)
                sketch_slopes(&sketch, &slopes[place, first, 0, 0], paths - first)
                first += lanes
