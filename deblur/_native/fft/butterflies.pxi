# Complex FFTs of length 2^a 3^b 5^c, in place, a pack of them at a time.
#
# An element is a pack of real parts followed by a pack of imaginary parts. The forward transform
# decimates in frequency and leaves its result in digit-reversed order; the inverse decimates in
# time and starts from that order. Convolution does not care, so nothing is ever sorted.

cdef struct Axis:
    index length
    index stages
    index radices[32]
    const real* twiddles[32]  # a stage's, as pairs, in the order of their use
    const index* place  # where each frequency lies after the forward transform


cdef inline void small_dft(index count, Wave* v) noexcept nogil:
    """Of one to five values, in place."""
    cdef Wave a = v[0], even, odd, inner, outer, near, far
    if count == 2:
        v[0], v[1] = a + v[1], a - v[1]
    elif count == 3:
        outer, odd = v[1] + v[2], (v[1] - v[2]).scaled(0.8660254037844386)
        even = a - outer.scaled(0.5)
        v[0], v[1], v[2] = a + outer, even.minus_i(odd), even.plus_i(odd)
    elif count == 4:
        inner, outer, even, odd = a + v[2], v[1] + v[3], a - v[2], v[1] - v[3]
        v[0], v[1], v[2], v[3] = inner + outer, even.minus_i(odd), inner - outer, even.plus_i(odd)
    elif count == 5:
        outer, inner, far, near = v[1] + v[4], v[2] + v[3], v[1] - v[4], v[2] - v[3]
        v[0] = a + outer + inner
        even = a + outer.scaled(0.30901699437494745) - inner.scaled(0.8090169943749475)
        odd = far.scaled(0.9510565162951535) + near.scaled(0.5877852522924731)
        v[1], v[4] = even.minus_i(odd), even.plus_i(odd)
        even = a - outer.scaled(0.8090169943749475) + inner.scaled(0.30901699437494745)
        odd = far.scaled(0.5877852522924731) - near.scaled(0.9510565162951535)
        v[2], v[3] = even.minus_i(odd), even.plus_i(odd)


cdef inline void butterfly(
    index p, index q, real* re, real* im, index gap, const real* w, bint before, bint after
) noexcept nogil:
    """A DFT of p q elements, `gap` apart, with twiddles before it, after it or not at all.

    It is q DFTs of p and then p of q. Where those are coprime, Good's order of the elements leaves
    no twiddles between them. Only 8 = 4 x 2 has some.
    """
    cdef Wave table[12]
    cdef Wave v[5]
    cdef index radix = p * q, a, b, n
    for b in range(q):
        for a in range(p):
            n = q * a + b if radix == 8 else (q * a + p * b) % radix
            v[a] = wave(load(re + n * gap), load(im + n * gap))
            if before and n:
                v[a] = v[a] * wave(splat(w[2 * n - 2]), splat(w[2 * n - 1]))
        small_dft(p, v)
        if b and radix == 8:
            v[1] = v[1].minus_i(v[1]).scaled(0.7071067811865476)
            v[2] = v[2].over_i()
            v[3] = v[3].plus_i(v[3]).scaled(-0.7071067811865476)
        for a in range(p):
            table[a * q + b] = v[a]
    for a in range(p):
        small_dft(q, table + a * q)
        for b in range(q):
            # Up to 5, a fourth power is 1 modulo any number that it is coprime to.
            n = a + p * b if radix == 8 else (a * q * q * q * q + b * p * p * p * p) % radix
            v[0] = table[a * q + b]
            if after and n:
                v[0] = v[0] * wave(splat(w[2 * n - 2]), splat(w[2 * n - 1]))
            store(re + n * gap, v[0].re)
            store(im + n * gap, v[0].im)


cdef inline void stage(
    index p, index q, real* data, index length, const real* twiddles, index span, bint inverse
) noexcept nogil:
    """The butterflies that split each run of `span` elements into p q shorter runs."""
    cdef index radix = p * q, count = span // radix
    cdef index gap = 2 * LANES * count, j
    # Swapping real and imaginary parts turns a forward DFT into an inverse one.
    cdef index re = LANES if inverse else 0, im = 0 if inverse else LANES
    cdef const real* end = data + 2 * LANES * length
    cdef const real* w
    while count == 1 and data < end:
        butterfly(p, q, data + re, data + im, 2 * LANES, twiddles, False, False)
        data += 2 * LANES * radix
    while data < end:
        for j in range(count):
            w = twiddles + 2 * j * (radix - 1)
            butterfly(p, q, data + re, data + im, gap, w, inverse, not inverse)
            data += 2 * LANES
        data += (radix - 1) * gap


cdef inline void any_stage(
    const Axis* axis, index number, real* data, index span, bint inverse
) noexcept nogil:
    # Literal factors let the compiler unroll the butterfly, and keep it in registers.
    cdef index radix = axis.radices[number], length = axis.length
    cdef const real* twiddles = axis.twiddles[number]
    if radix == 12:
        stage(4, 3, data, length, twiddles, span, inverse)
    elif radix == 10:
        stage(5, 2, data, length, twiddles, span, inverse)
    elif radix == 8:
        stage(4, 2, data, length, twiddles, span, inverse)
    elif radix == 6:
        stage(3, 2, data, length, twiddles, span, inverse)
    elif radix == 5:
        stage(5, 1, data, length, twiddles, span, inverse)
    elif radix == 4:
        stage(4, 1, data, length, twiddles, span, inverse)
    elif radix == 3:
        stage(3, 1, data, length, twiddles, span, inverse)
    else:
        stage(2, 1, data, length, twiddles, span, inverse)


cdef void fft(real* data, const Axis* axis) noexcept nogil:
    cdef index i, span = axis.length
    for i in range(axis.stages):
        any_stage(axis, i, data, span, False)
        span //= axis.radices[i]


cdef void inverse_fft(real* data, const Axis* axis) noexcept nogil:
    """The inverse of `fft`, times the length."""
    cdef index i, span = 1
    for i in range(axis.stages - 1, -1, -1):
        span *= axis.radices[i]
        any_stage(axis, i, data, span, True)


cdef class Plan:
    cdef Axis axis
    cdef list tables  # what it points into

    def __init__(self, index length):
        cdef index rest = length, radix, i
        place, digits = np.zeros(length, np.intp), np.arange(length)
        if (radices := radices_of(length, 12)) is None:
            raise ValueError(f"{length} is not a product of twos, threes and fives")
        self.axis.length, self.axis.stages, self.tables = length, len(radices), [place]
        for i, radix in enumerate(radices):
            turns = np.outer(np.arange(rest // radix), np.arange(1, radix)) / rest
            self.tables.append(np.exp(-2j * np.pi * turns).view(np.float64).astype(DTYPE))
            self.axis.radices[i] = radix
            self.axis.twiddles[i] = <real*>address(self.tables[i + 1])
            rest //= radix
            place += digits % radix * rest
            digits //= radix
        self.axis.place = <const index*>address(place)


cdef radices_of(index length, index most):
    """The fewest, and of those the most even. The largest is last, where it needs no twiddles."""
    if length == 1:
        return ()
    ways = []
    for radix in (12, 10, 8, 6, 5, 4, 3, 2):
        if radix <= most and length % radix == 0:
            if (others := radices_of(length // radix, radix)) is not None:
                ways.append((len(others), sum(others) + radix, others + (radix,)))
    return min(ways)[2] if ways else None


cdef dict PLANS = {}  # they are small and few, and are kept for ever


cdef Axis axis_for(index length) except *:
    cdef Plan plan = PLANS.get(length) or PLANS.setdefault(length, Plan(length))
    return plan.axis
