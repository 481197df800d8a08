# Filters and changes of scale that treat each axis by itself.

cdef void mix_rows(
    const real* rows, index step, const real* weights, index count, real* out, index cols
) noexcept nogil:
    """The weighted sum of `count` rows. Four at a time, so that `out` is seldom read."""
    cdef const real* a = rows
    cdef real first = weights[0], second = 0, third, fourth
    cdef index done = 2 - count % 2, j
    if done == 2:
        second = weights[1]
    for j in range(cols):
        out[j] = first * a[j] + second * a[(done - 1) * step + j]
    while done < count:
        a, first, second = rows + done * step, weights[done], weights[done + 1]
        if count - done == 2:
            for j in range(cols):
                out[j] += first * a[j] + second * a[step + j]
        else:
            third, fourth = weights[done + 2], weights[done + 3]
            for j in range(cols):
                out[j] += (
                    first * a[j] + second * a[step + j]
                    + third * a[2 * step + j] + fourth * a[3 * step + j]
                )
        done += 4


cdef inline real coverage(const real* taps, index reach, index at, index length) noexcept nogil:
    """The sum of the taps that fall on a line, when their middle is at one of its pixels."""
    cdef real result = 0
    cdef index i
    for i in range(max(reach - at, 0), reach + min(reach + 1, length - at)):
        result += taps[i]
    return result


cdef void smooth_plane(
    const real* image, index rows, index cols, const real* taps, index reach, real* out
) noexcept nogil:
    cdef Scratch scratch
    cdef real* work = scratch.zeros(cols + 2 * reach)
    cdef real* scale = scratch.take(cols)
    cdef real down, one = 1
    cdef index i, j, top
    for j in range(cols):
        scale[j] = one / coverage(taps, reach, j, cols)
    for i in range(rows):
        top, down = max(i - reach, 0), one / coverage(taps, reach, i, rows)
        mix_rows(
            image + top * cols, cols, taps + reach + top - i, min(i + reach + 1, rows) - top,
            work + reach, cols,
        )
        mix_rows(work, 1, taps, 2 * reach + 1, out + i * cols, cols)
        for j in range(cols):
            out[i * cols + j] *= down * scale[j]


def smooth(const real[:, :, ::1] planes, const real[::1] taps, real[:, :, ::1] out):
    cdef index rows = planes.shape[1], cols = planes.shape[2], reach = taps.shape[0] // 2, n
    require(taps.shape[0] % 2, "the taps have no middle")
    require(
        out.shape[0] == planes.shape[0] and is_shape(&out.shape[1], rows, cols),
        "the arrays are not of one shape",
    )
    with nogil:
        for n in range(planes.shape[0]):
            smooth_plane(&planes[n, 0, 0], rows, cols, &taps[0], reach, &out[n, 0, 0])


cdef void tents(
    index old, index new, double first, double stride, bint pad_edges,
    index count, index* starts, real* weights,
) noexcept nogil:
    """For each new pixel, the first of the `count` old ones that it draws on, and their weights."""
    cdef double reach = max(stride, 1), centre, mass
    cdef index span = <index>ceil(2 * reach), i, k, low
    for i in range(new):
        centre, mass = first + (i + 0.5) * stride - 0.5, 0
        low = <index>floor(centre - reach) + 1
        starts[i] = min(max(low, 0), old - count)
        for k in range(low, low + span):
            mass += max(reach - fabs(k - centre), 0)
        for k in range(low, low + span):
            if pad_edges or 0 <= k < old:
                weights[i * count + min(max(k, 0), old - 1) - starts[i]] += <real>(
                    max(reach - fabs(k - centre), 0) / mass
                )


cdef inline void gather_row(
    const real* row, const index* starts, const real* weights, index count, real* out, index cols
) noexcept nogil:
    cdef real value
    cdef index j, k
    for j in range(cols):
        value = 0
        for k in range(count):
            value += weights[j * count + k] * row[starts[j] + k]
        out[j] = value


cdef void any_gather(
    const real* row, const index* starts, const real* weights, index count, real* out, index cols
) noexcept nogil:
    # A literal count unrolls the inner loop.
    if count == 2:
        gather_row(row, starts, weights, 2, out, cols)
    elif count == 3:
        gather_row(row, starts, weights, 3, out, cols)
    else:
        gather_row(row, starts, weights, count, out, cols)


def resample(
    const real[:, :, ::1] planes,
    double top,
    double left,
    double stride,
    bint pad_edges,
    real[:, :, ::1] out,
):
    cdef index height = planes.shape[1], width = planes.shape[2], n, i
    cdef index rows = out.shape[1], cols = out.shape[2]
    require(out.shape[0] == planes.shape[0] and min(height, width) > 0, "the planes do not match")
    require(0 < stride < 1e6 and fabs(top) + fabs(left) < 1e9, "the scale is out of range")
    cdef index span = <index>ceil(2 * max(stride, 1))
    cdef index deep = min(span, height), wide = min(span, width)
    cdef vector[index] tops = vector[index](rows), lefts = vector[index](cols)
    cdef vector[real] down = vector[real](rows * deep), across = vector[real](cols * wide)
    # The pass across does not vectorise, so it runs on the fewer rows.
    cdef bint grows = rows > height
    cdef vector[real] work = vector[real](height * cols if grows else width)
    cdef real* target
    with nogil:
        tents(height, rows, top, stride, pad_edges, deep, tops.data(), down.data())
        tents(width, cols, left, stride, pad_edges, wide, lefts.data(), across.data())
        for n in range(planes.shape[0]):
            for i in range(height if grows else 0):
                any_gather(
                    &planes[n, i, 0], lefts.data(), across.data(), wide, &work[i * cols], cols
                )
            for i in range(rows):
                target = &out[n, i, 0]
                if grows:
                    mix_rows(&work[tops[i] * cols], cols, &down[i * deep], deep, target, cols)
                else:
                    mix_rows(&planes[n, tops[i], 0], width, &down[i * deep], deep, &work[0], width)
                    any_gather(&work[0], lefts.data(), across.data(), wide, target, cols)
