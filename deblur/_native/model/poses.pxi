# From a camera's poses to the kernel of each place, and back.
#
# Poses and kernels are laid on canvases of one width, with margins that take what a shift moves out
# of a kernel. A shift is then an offset, and a whole square is moved by one long loop.

cdef struct Shear:
    index angles, side, size  # the squares of poses, their side, and a kernel's
    index width, square  # of a canvas, and the numbers from one angle's square to the next


cdef struct Canvas:
    real* poses
    index* spans  # for each angle, where its poses that are not zero begin and end


cdef Shear shear_for(index angles, index side, index size) noexcept nogil:
    cdef index width = size + side + 1
    return Shear(angles, side, size, width, (side + 2) * width)


cdef Canvas poses_canvas(Scratch& scratch, Shear shear, const real* poses) noexcept nogil:
    """It holds zeros, if there are no poses."""
    cdef real* canvas = scratch.zeros((shear.angles + 1) * shear.square) + shear.square
    cdef index* spans = <index*>scratch.zeros(4 * shear.angles)
    cdef index side = shear.side, t, i
    for t in range(shear.angles if poses else 0):
        for i in range(side):
            copy_n(poses, side, canvas + t * shear.square + i * shear.width)
            if dot(poses, poses, side):
                spans[2 * t] = spans[2 * t] if spans[2 * t + 1] else i * shear.width
                spans[2 * t + 1] = (i + 2) * shear.width
            poses += side
    return Canvas(canvas, spans)


cdef void add_from_canvas(Shear shear, Canvas canvas, real* poses) noexcept nogil:
    cdef index side = shear.side, t
    for t in range(shear.angles):
        add_plane(
            plane_at(poses + t * side * side, side, side),
            Plane(canvas.poses + t * shear.square, side, side, shear.width),
        )


cdef void apply_shear(
    Shear shear, Canvas given, const real* shifts, real* kernel, bint back
) noexcept nogil:
    """The kernel from a canvas of poses and each angle's shift. Or `back`: add the adjoint."""
    cdef index side = shear.side, size = shear.size, width = shear.width, t, i, first, end
    cdef Scratch scratch
    cdef real* canvas = scratch.zeros((size + 2 * side + 4) * width) + (side + 2) * width
    cdef double down, across
    cdef real* own
    cdef real* moved
    for i in range(size if back else 0):
        copy_n(kernel + i * size, size, canvas + i * width)
    for t in range(shear.angles):
        down, across = shifts[2 * t] + (size - side) / 2.0, shifts[2 * t + 1] + (size - side) / 2.0
        if not (-side < down < size and -side < across < size):
            continue
        own = given.poses + t * shear.square
        moved = canvas + <index>floor(down) * width + <index>floor(across)
        down, across = down - floor(down), across - floor(across)
        if back:
            add_between(moved, width, 1, down, across, own, side * width)
        else:
            first, end = given.spans[2 * t], given.spans[2 * t + 1]
            add_between(own + first, -width, -1, down, across, moved + first, end - first)
    for i in range(0 if back else size):
        copy_n(canvas + i * width, size, kernel + i * size)


cdef void add_between(
    const real* values, index row, index col, double down, double across, real* out, index count
) noexcept nogil:
    """Interpolate that far toward the neighbours that lie `row` and `col` on."""
    cdef real a = (1 - down) * (1 - across), b = (1 - down) * across
    cdef real c = down * (1 - across), d = down * across
    cdef index i
    for i in range(count):
        out[i] += (
            a * values[i] + b * values[i + col] + c * values[i + row] + d * values[i + row + col]
        )


def shear(const real[:, :, ::1] poses, const real[:, :, ::1] shifts, real[:, :, ::1] kernels):
    cdef Shear plan = shear_for(poses.shape[0], poses.shape[1], kernels.shape[1])
    require(
        poses.shape[2] == plan.side and kernels.shape[2] == plan.size and shifts.shape[2] == 2
        and is_shape(shifts.shape, kernels.shape[0], plan.angles),
        "there must be a shift for each kernel and each square of poses",
    )
    cdef Scratch scratch
    cdef Canvas canvas = poses_canvas(scratch, plan, &poses[0, 0, 0])
    cdef index p
    with nogil:
        for p in range(kernels.shape[0]):
            apply_shear(plan, canvas, &shifts[p, 0, 0], &kernels[p, 0, 0], False)
