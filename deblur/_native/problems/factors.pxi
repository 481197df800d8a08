# The sequential parts of matrix factorisation: keeping the largest entries, and coordinate sweeps.

cdef index count_above(const real* row, index length, real level) noexcept nogil:
    cdef int count = 0
    cdef index i
    for i in range(length):
        count += row[i] > level
    return count


cdef void keep_largest(real* row, index length, index keep) noexcept nogil:
    """Zero all but the `keep` largest of a non-negative row. Of equal entries the first stay.

    Bisection on the level beats selection here, because counting vectorises.
    """
    cdef real low = 0, high = 0, level
    cdef index count = count_above(row, length, low), i
    if count <= keep:
        return
    high = sqrt(dot(row, row, length) / keep)  # fewer than `keep` entries can exceed this
    if not 0 < high < INFINITY or count_above(row, length, high) > keep:
        for i in range(length):
            high = max(high if high < INFINITY else 0, row[i])
    level = high / 2
    while low < level < high:
        count = count_above(row, length, level)
        if count > keep:
            low = level
        else:
            high = level
        level = high if count == keep else low + (high - low) / 2
    count = keep - count_above(row, length, high)  # places left for entries that tie
    if count:
        for i in range(length):
            if low < row[i] <= high:
                count -= 1
                row[i] = row[i] if count >= 0 else 0
        high = low
    for i in range(length):
        row[i] = row[i] if row[i] > high else 0


cdef void shrink_row(
    real* row, index length, real threshold, bint nonnegative, index keep, bint unit
) noexcept nogil:
    cdef index i
    cdef real norm
    if nonnegative:
        for i in range(length):
            row[i] = max(row[i] - threshold, 0)
        if keep < length:
            keep_largest(row, length, keep)
    else:
        for i in range(length):
            row[i] -= min(max(row[i], -threshold), threshold)
    if unit:
        norm = <real>sqrt(dot(row, row, length))
        for i in range(length if norm > 0 else 0):
            row[i] /= norm


def shrink_rows(
    real[:, ::1] factor, double threshold, bint nonnegative, index keep, bint unit=False
):
    cdef index j
    require(keep > 0, "a row must keep at least one entry")
    with nogil:
        for j in range(factor.shape[0]):
            shrink_row(&factor[j, 0], factor.shape[1], <real>threshold, nonnegative, keep, unit)


def sweep(
    const real[:, ::1] centre,
    const real[:, ::1] gradient,
    const real[:, ::1] metric,
    double l1,
    bint nonnegative,
    index keep,
    bint unit=False,
):
    cdef index rank = centre.shape[0], length = centre.shape[1], j, k, i
    require(is_shape(gradient.shape, rank, length), "the gradient does not match the factor")
    require(is_shape(metric.shape, rank, rank), "the metric does not match the factor")
    require(keep > 0, "a row must keep at least one entry")
    result = np.empty((rank, length), DTYPE)
    cdef real[:, ::1] out = result, moves = np.empty_like(result)
    cdef real* row
    cdef real step, a, b, c, d
    with nogil:
        for j in range(rank):
            row = &out[j, 0]
            memcpy(row, &gradient[j, 0], length * sizeof(real))
            for k in range(0, j - j % 4, 4):
                a, b, c, d = metric[j, k], metric[j, k + 1], metric[j, k + 2], metric[j, k + 3]
                for i in range(length):
                    row[i] += (
                        a * moves[k, i] + b * moves[k + 1, i]
                        + c * moves[k + 2, i] + d * moves[k + 3, i]
                    )
            for k in range(j - j % 4, j):
                a = metric[j, k]
                for i in range(length):
                    row[i] += a * moves[k, i]
            step = 1 / metric[j, j] if metric[j, j] > 0 else 0
            for i in range(length):
                row[i] = centre[j, i] - step * row[i]
            shrink_row(row, length, <real>(l1 * step), nonnegative, keep, unit)
            for i in range(length):
                moves[j, i] = row[i] - centre[j, i]
    return result
