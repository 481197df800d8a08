# Products of small matrices whose entries are packs: each lane has a product of its own.

cdef struct Steps:
    index row, col  # the distances between a matrix's entries, in numbers


cdef inline void product_block(
    index rows, index cols, index depth, bint shared,
    const real* left, Steps in_left, const real* right, Steps in_right, real* out, Steps in_out,
) noexcept nogil:
    """Up to 4 x 3 entries. Their sums stay in registers, since the sizes are literals."""
    cdef Pack sums[12]
    cdef Pack factors[3]
    cdef Pack factor
    cdef real zero = 0
    cdef index i, j, _
    for i in range(12):
        sums[i] = splat(zero)
    for _ in range(depth):
        for j in range(cols):
            factors[j] = load(right + j * in_right.col)
        for i in range(rows):
            factor = splat(left[i * in_left.row]) if shared else load(left + i * in_left.row)
            for j in range(cols):
                sums[3 * i + j] = sums[3 * i + j] + factor * factors[j]
        left, right = left + in_left.col, right + in_right.row
    for i in range(rows):
        for j in range(cols):
            store(out + i * in_out.row + j * in_out.col, sums[3 * i + j])


cdef inline void product(
    index rows, index cols, index depth, bint shared,
    const real* left, Steps in_left, const real* right, Steps in_right, real* out, Steps in_out,
) noexcept nogil:
    """out = left @ right. If it is `shared`, `left` holds plain numbers, for all lanes alike."""
    cdef bint blocked = rows >= 4 and cols >= 3
    cdef index high = 4 if blocked else 1, wide = 3 if blocked else 1, i, j = 0
    cdef const real* first
    cdef const real* second
    cdef real* at
    while j < cols:
        i, j = 0, min(j, cols - wide)  # the last block overlaps the one before
        while i < rows:
            i = min(i, rows - high)
            first, second = left + i * in_left.row, right + j * in_right.col
            at = out + i * in_out.row + j * in_out.col
            if blocked:
                product_block(4, 3, depth, shared, first, in_left, second, in_right, at, in_out)
            else:
                product_block(1, 1, depth, shared, first, in_left, second, in_right, at, in_out)
            i += high
        j += wide
