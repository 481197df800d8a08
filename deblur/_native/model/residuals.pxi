# Weighing a patch's residual and its differences, in one pass.
#
# A patch owns its pixels and the differences that start at them, so it also reads one more row
# and column. That makes the patches' terms add up to the whole picture's exactly.

cdef struct Patch:
    index rows, cols  # what it owns
    index reach_rows, reach_cols  # what it reads


cdef inline void copy_less(
    const real* source, const real* less, real* out, index count
) noexcept nogil:
    """out = source - less, if there is one. The last pack overlaps the one before."""
    cdef index j = 0
    if count < LANES:
        for j in range(count):
            out[j] = source[j] - less[j] if less else source[j]
        return
    while j < count:
        j = min(j, count - LANES)
        store(out + j, load(source + j) - load(less + j) if less else load(source + j))
        j += LANES


cdef double weigh(
    Patch patch, const real* predicted, const real* observed, const real* weights, index pitch,
    real flat, real edges, real* out, index step,
) noexcept nogil:
    """out = (flat W + edges D'WD) r, where r = predicted - observed. Returns <r, out> / 2.

    The rows of `observed` and `weights` are `pitch` apart. `out` may be `predicted`, and its rows
    are filled up to a whole pack with zeros.
    """
    cdef index count = patch.reach_cols, i, j
    cdef Scratch scratch
    cdef real* here = scratch.zeros(5 * step) + LANES  # five rows, with a pack to spare around each
    cdef real* under = here + step
    cdef real* weight = under + step
    cdef real* later = weight + step
    cdef real* above = later + step
    cdef real zero = 0
    cdef double value = 0
    cdef Pack own, share, below, pull, sums = splat(zero)
    for i in range(-1, patch.reach_rows):  # each row is fetched a turn early
        if i + 1 < patch.reach_rows:
            copy_less(predicted + (i + 1) * step, observed + (i + 1) * pitch, under, count)
            under[count] = under[count - 1]
        else:
            under = here
        if i + 1 < patch.rows:
            copy_less(weights + (i + 1) * pitch, <real*>NULL, later, patch.cols)
        else:
            memset(later, 0, count * sizeof(real))
        j = 0
        while i >= 0 and j < count:
            own, share = load(here + j), load(weight + j)
            below = share * (own - load(under + j))
            pull = below - load(above + j) + share * (own - load(here + j + 1))
            pull = pull + load(weight + j - 1) * (own - load(here + j - 1))
            pull = splat(edges) * pull + splat(flat) * share * own
            store(above + j, below)
            store(out + i * step + j, pull)
            sums = sums + own * pull
            j += LANES
        if i % 16 == 15:
            value, sums = value + total(sums), splat(zero)
        here, under, weight, later = under, here, later, weight
    return (value + total(sums)) / 2
