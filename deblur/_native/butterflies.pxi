# Complex FFTs of length 2^a 3^b 5^c, in place, a pack of them at a time.
#
# An element is a pack of real parts followed by a pack of imaginary parts. The forward transform
# decimates in frequency and leaves its result in digit-reversed order; the inverse decimates in
# time and starts from that order. Convolution does not care, so nothing is ever sorted.

cdef struct Axis:
    index length
    index stages
    index radices[32]
    const void* twiddles  # exp(-2 pi i j / length), as pairs
    const index* place  # where each frequency lies after the forward transform


cdef inline Wave[real] take(
    const real* re, const real* im, index at, const real* twiddle, bint turn
) noexcept nogil:
    cdef Wave[real] value = wave(load(re + at), load(im + at))
    if turn:
        return value * wave(splat(twiddle[0]), splat(twiddle[1]))
    return value


cdef inline void give(
    real* re, real* im, index at, const real* twiddle, bint turn, Wave[real] value
) noexcept nogil:
    if turn:
        value = value * wave(splat(twiddle[0]), splat(twiddle[1]))
    store(re + at, value.re)
    store(im + at, value.im)


cdef inline void butterfly(
    index radix, real* re, real* im, index gap, const real* w, index turn, bint before, bint after
) noexcept nogil:
    """A DFT of `radix` elements, `gap` apart, with twiddles before it, after it or not at all."""
    cdef Wave[real] a, b, c, d, e, even, odd, inner, outer
    a = take(re, im, 0, w, False)
    b = take(re, im, gap, w + turn, before)
    if radix == 2:
        give(re, im, 0, w, False, a + b)
        give(re, im, gap, w + turn, after, a - b)
        return
    c = take(re, im, 2 * gap, w + 2 * turn, before)
    if radix == 3:
        even, odd = a - (b + c).scaled(0.5), (b - c).scaled(0.8660254037844386)
        give(re, im, 0, w, False, a + (b + c))
        give(re, im, gap, w + turn, after, even.minus_i(odd))
        give(re, im, 2 * gap, w + 2 * turn, after, even.plus_i(odd))
        return
    d = take(re, im, 3 * gap, w + 3 * turn, before)
    if radix == 4:
        give(re, im, 0, w, False, (a + c) + (b + d))
        give(re, im, gap, w + turn, after, (a - c).minus_i(b - d))
        give(re, im, 2 * gap, w + 2 * turn, after, (a + c) - (b + d))
        give(re, im, 3 * gap, w + 3 * turn, after, (a - c).plus_i(b - d))
        return
    e = take(re, im, 4 * gap, w + 4 * turn, before)
    outer, inner = b + e, c + d
    give(re, im, 0, w, False, a + outer + inner)
    even = a + outer.scaled(0.30901699437494745) - inner.scaled(0.8090169943749475)
    odd = (b - e).scaled(0.9510565162951535) + (c - d).scaled(0.5877852522924731)
    give(re, im, gap, w + turn, after, even.minus_i(odd))
    give(re, im, 4 * gap, w + 4 * turn, after, even.plus_i(odd))
    even = a - outer.scaled(0.8090169943749475) + inner.scaled(0.30901699437494745)
    odd = (b - e).scaled(0.5877852522924731) - (c - d).scaled(0.9510565162951535)
    give(re, im, 2 * gap, w + 2 * turn, after, even.minus_i(odd))
    give(re, im, 3 * gap, w + 3 * turn, after, even.plus_i(odd))


cdef inline void stage(
    index radix, real* data, const Axis* axis, index span, bint inverse
) noexcept nogil:
    """The butterflies that split each run of `span` elements into `radix` shorter runs."""
    cdef index lanes = lanes_of(data), runs = axis.length // span, count = span // radix
    cdef index gap = 2 * lanes * count, run, j
    cdef const real* twiddles = <const real*>axis.twiddles
    # Swapping real and imaginary parts turns a forward DFT into an inverse one.
    cdef index re = lanes if inverse else 0, im = 0 if inverse else lanes
    cdef real* at
    for run in range(runs):
        at = data + run * radix * gap
        butterfly(radix, at + re, at + im, gap, twiddles, 0, False, False)
        for j in range(1, count):
            at += 2 * lanes
            butterfly(radix, at + re, at + im, gap, twiddles, 2 * j * runs, inverse, not inverse)


cdef inline void any_stage(
    index radix, real* data, const Axis* axis, index span, bint inverse
) noexcept nogil:
    # A literal radix lets the compiler keep one branch of the butterfly.
    if radix == 4:
        stage(4, data, axis, span, inverse)
    elif radix == 2:
        stage(2, data, axis, span, inverse)
    elif radix == 3:
        stage(3, data, axis, span, inverse)
    else:
        stage(5, data, axis, span, inverse)


cdef void fft(real* data, const Axis* axis) noexcept nogil:
    cdef index i, span = axis.length
    for i in range(axis.stages):
        any_stage(axis.radices[i], data, axis, span, False)
        span //= axis.radices[i]


cdef void inverse_fft(real* data, const Axis* axis) noexcept nogil:
    """The inverse of `fft`, times the length."""
    cdef index i, span = 1
    for i in range(axis.stages - 1, -1, -1):
        span *= axis.radices[i]
        any_stage(axis.radices[i], data, axis, span, True)


cdef dict PLANS = {}  # they are small and few, and are kept for ever


cdef plan_axis(Axis* axis, index length, dtype):
    key = length, dtype
    radices, twiddles, place = PLANS.get(key) or PLANS.setdefault(key, tables_for(length, dtype))
    axis.length, axis.stages = length, len(radices)
    for i, radix in enumerate(radices):
        axis.radices[i] = radix
    axis.twiddles, axis.place = address(twiddles), <const index*>address(place)


cdef tuple tables_for(index length, dtype):
    cdef index rest = length, radix
    radices, place, digits = [], np.zeros(length, np.intp), np.arange(length)
    for radix in (4, 2, 3, 5):
        while rest > 1 and rest % radix == 0:
            rest //= radix
            place += digits % radix * rest
            digits //= radix
            radices.append(radix)
    if rest != 1:
        raise ValueError(f"{length} is not a product of twos, threes and fives")
    twiddles = np.exp(-2j * np.pi * np.arange(length) / length).view(np.float64).astype(dtype)
    return radices, twiddles, place
