# Cubic enlargement by exactly two, whose weights are the same for every pixel.

cdef inline real quarter_past(real before, real here, real after, real beyond) noexcept nogil:
    cdef real a = -0.0703125, b = 0.8671875, c = 0.2265625, d = -0.0234375
    return a * before + b * here + c * after + d * beyond


def doubled(const real[:, ::1] plane, real[:, ::1] out):
    cdef index rows = plane.shape[0], cols = plane.shape[1], row, way, i, j
    require(cols > 0 and is_shape(out.shape, 2 * rows, 2 * cols), "it is not twice the size")
    cdef real[::1] padded = np.empty(cols + 4, dtype_of(<real*>NULL))
    cdef real* line = &padded[2]
    cdef const real* near[4]
    cdef real* target
    with nogil:
        for row in range(2 * rows):
            way, target = 1 if row % 2 else -1, &out[row, 0]
            for i in range(4):
                near[i] = &plane[min(max(row // 2 + way * (i - 1), 0), rows - 1), 0]
            for j in range(cols):
                line[j] = quarter_past(near[0][j], near[1][j], near[2][j], near[3][j])
            padded[0] = padded[1] = line[0]
            line[cols] = line[cols + 1] = line[cols - 1]
            for j in range(cols):
                target[2 * j] = quarter_past(line[j + 1], line[j], line[j - 1], line[j - 2])
                target[2 * j + 1] = quarter_past(line[j - 1], line[j], line[j + 1], line[j + 2])
