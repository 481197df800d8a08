# Resampling under a homography, by Keys's cubic.

cdef inline void cubic_taps(real past, real* taps) noexcept nogil:
    cdef real half = 0.5, one = 1, rest = one - past, bow = past * rest
    taps[0], taps[3] = -half * bow * rest, -half * bow * past
    taps[1] = rest - taps[0] - taps[0] + taps[3]
    taps[2] = past - taps[3] - taps[3] + taps[0]


def warp(
    const real[:, :, ::1] planes,
    const double[:, ::1] matrix,
    real[:, :, ::1] out,
    real[:, ::1] inside,
):
    cdef index rows = planes.shape[1], cols = planes.shape[2], c, i, j, n, top, left
    require(rows > 0 and cols > 0 and is_shape(matrix.shape, 3, 3), "there is nothing to warp")
    require(
        out.shape[0] == planes.shape[0] and is_shape(inside.shape, out.shape[1], out.shape[2]),
        "the outputs do not match",
    )
    cdef double scale, y, x
    cdef real down[4]
    cdef real across[4]
    cdef index lines[4]
    cdef index places[4]
    cdef real value
    cdef const real* line
    with nogil:
        for i in range(out.shape[1]):
            for j in range(out.shape[2]):
                scale = 1 / (matrix[2, 0] * i + matrix[2, 1] * j + matrix[2, 2])
                y = scale * (matrix[0, 0] * i + matrix[0, 1] * j + matrix[0, 2])
                x = scale * (matrix[1, 0] * i + matrix[1, 1] * j + matrix[1, 2])
                inside[i, j] = -0.5 < y < rows - 0.5 and -0.5 < x < cols - 0.5
                y = min(y, rows - 1.0) if y > 0 else 0  # which also takes care of NaN
                x = min(x, cols - 1.0) if x > 0 else 0
                top, left = <index>y, <index>x
                cubic_taps(<real>(y - top), down)
                cubic_taps(<real>(x - left), across)
                for n in range(4):
                    lines[n] = min(max(top + n - 1, 0), rows - 1)
                    places[n] = min(max(left + n - 1, 0), cols - 1)
                for c in range(planes.shape[0]):
                    value = 0
                    for n in range(4):
                        line = &planes[c, lines[n], 0]
                        value += down[n] * (
                            across[0] * line[places[0]] + across[1] * line[places[1]]
                            + across[2] * line[places[2]] + across[3] * line[places[3]]
                        )
                    out[c, i, j] = value
