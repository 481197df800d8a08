# From a camera's poses to the kernel of each place, and back.

cdef inline void add_moved(
    real* small, index side, real* large, index size, index top, index left, real share, bint back
) noexcept nogil:
    """Add a share of the small square to the large one at (top, left), or the other way."""
    cdef index first = max(0, -left), last = min(side, size - left), i, j
    cdef real* near
    cdef real* far
    for i in range(max(0, -top), min(side, size - top)):
        near, far = small + i * side, large + (top + i) * size + left
        if back:
            for j in range(first, last):
                near[j] += share * far[j]
        else:
            for j in range(first, last):
                far[j] += share * near[j]


def shear(
    real[:, :, ::1] poses, const real[:, :, ::1] shifts, real[:, :, ::1] kernels, bint adjoint=False
):
    cdef index side = poses.shape[1], size = kernels.shape[1], p, t, i, j
    require(
        poses.shape[2] == side and kernels.shape[2] == size and shifts.shape[2] == 2
        and is_shape(shifts.shape, kernels.shape[0], poses.shape[0]),
        "there must be a shift for each kernel and each square of poses",
    )
    cdef double down, across
    with nogil:
        for p in range(kernels.shape[0]):
            for t in range(poses.shape[0]):
                down = shifts[p, t, 0] + (size - side) / 2.0
                across = shifts[p, t, 1] + (size - side) / 2.0
                if not (-side < down < size and -side < across < size):
                    continue
                for i in range(<index>floor(down), <index>ceil(down) + 1):
                    for j in range(<index>floor(across), <index>ceil(across) + 1):
                        add_moved(
                            &poses[t, 0, 0], side, &kernels[p, 0, 0], size, i, j,
                            <real>((1 - fabs(down - i)) * (1 - fabs(across - j))), adjoint,
                        )
