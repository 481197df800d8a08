"""The colour that an AV1 stream gives, in its sequence header. No library of ours shows it."""

from deblur.io.metadata import Colour

_SEQUENCE_HEADER, _LONGEST = 1, 512  # a kind of unit, and bytes


class _Bits:
    """Fields, from the highest bit down."""

    def __init__(self, data: bytes) -> None:
        self._value, self.left = int.from_bytes(data), 8 * len(data)

    def take(self, count: int = 1) -> int:
        self.left -= count
        return (self._value >> max(self.left, 0)) % (1 << count) if self.left >= 0 else 0


def colour_of(stream: bytes) -> Colour | None:
    """The syntax is that of sections 5.3 and 5.5 of the AV1 specification."""
    bits = _Bits(stream[:_LONGEST])
    while bits.left > 0:
        _, kind, extended, sized, _ = map(bits.take, (1, 4, 1, 1, 1))
        bits.take(8 * extended)
        size, shift, more = 0, 0, sized
        while more:
            more, size, shift = bits.take(), size | bits.take(7) << shift, shift + 7
        if kind == _SEQUENCE_HEADER:
            return _read_sequence_header(bits)
        bits.take(8 * min(size, _LONGEST))
    return None


def _read_sequence_header(bits: _Bits) -> Colour | None:
    profile, _, is_reduced = map(bits.take, (3, 1, 1))
    if is_reduced:
        bits.take(5)
    else:
        _skip_operating_points(bits)
    bits.take(bits.take(4) + bits.take(4) + 2)  # the width and the height
    if not is_reduced and bits.take():  # frames have numbers
        bits.take(7)
    bits.take(3)
    if not is_reduced:  # the tools for predicting one frame from another
        bits.take(4)
        bits.take(2 * (has_order := bits.take()))
        if (bits.take() or bits.take()) and not bits.take():
            bits.take()
        bits.take(3 * has_order)
    bits.take(3)
    bits.take(bits.take() * (profile == 2))  # the depth
    bits.take(profile != 1)  # whether it is grey
    return Colour(bits.take(8), bits.take(8)) if bits.take() else None


def _skip_operating_points(bits: _Bits) -> None:
    delay = 0  # the bits of each, where there is a model of the decoder
    if bits.take():
        bits.take(64)
        if bits.take():
            bits.take(next((zeros for zeros in range(32) if bits.take()), 0))
        if bits.take():
            delay, _ = bits.take(5) + 1, bits.take(42)
    has_display_delay = bits.take()
    for _ in range(bits.take(5) + 1):
        bits.take(12)
        bits.take(bits.take(5) > 7)
        if delay and bits.take():
            bits.take(2 * delay + 1)
        if has_display_delay and bits.take():
            bits.take(4)
