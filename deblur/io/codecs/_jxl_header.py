"""The header of a JPEG XL codestream (ISO 18181-1), which the library that we use does not show."""

from typing import Self

from deblur.io.metadata import SRGB, UNKNOWN, Colour

_ENUM = (0, 0), (1, 0), (2, 4), (18, 6)  # four choices of an offset and a number of bits
_SIDE = (1, 9), (1, 13), (1, 18), (1, 30)
_COORDINATE = (0, 19), (2**19, 19), (2**20, 20), (2**21, 21)
_RATIOS = None, 1, 6 / 5, 4 / 3, 3 / 2, 16 / 9, 5 / 4, 2
_D65, _CUSTOM, _P3, _GREY = 1, 2, 11, 1
_LONGEST = 4096  # bytes


class _Bits:
    """Fields, from the lowest bit up."""

    def __init__(self, data: bytes = b"") -> None:
        self.value, self.at = int.from_bytes(data, "little"), 0

    def take(self, count: int = 1) -> int:
        self.at += count
        return (self.value >> self.at - count) % (1 << count)

    def choice(self, *choices: tuple[int, int]) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)

    def put(self, value: int, count: int = 1) -> Self:
        self.value, self.at = self.value | value << self.at, self.at + count
        return self

    def put_choice(self, value: int, choices: tuple[tuple[int, int], ...]) -> Self:
        way = next(
            i for i, (offset, count) in enumerate(choices) if 0 <= value - offset < 1 << count
        )
        return self.put(way, 2).put(value - choices[way][0], choices[way][1])


class Header:
    """What a codestream says before its first frame, as far as its colour."""

    def __init__(self, stream: bytes) -> None:
        self._stream, self._bits = stream, _Bits(stream[:_LONGEST])
        bits = self._bits
        bits.take(16)
        self.pixels, self.depth, self.extras = self._area(), 8, list[int]()
        self.animated = self.profiled = self.grey = False
        self.colour = Colour(1, SRGB)
        if bits.take():
            return
        if bits.take():
            self._rare_fields()
        self.depth = self._depth()
        bits.take()
        self.extras = [self._extra() for _ in range(bits.choice((0, 0), (1, 0), (2, 4), (1, 12)))]
        bits.take()
        self._colour_start = bits.at
        if not bits.take():
            self._read_colour()

    def relabel(self, colour: Colour) -> bytes:
        """The stream in another colour space. It must be lossless, with no rare fields."""
        old, start, colour = self._bits, self._colour_start, colour.plain
        new = (
            _Bits().put(old.value % (1 << start), start).put(0, 2).put_choice(int(self.grey), _ENUM)
        )
        xy = (
            None if colour.primaries in (1, 9, UNKNOWN) and not colour.chromaticities else colour.xy
        )
        points = [2 * n if n >= 0 else -2 * n - 1 for n in (round(1e6 * n) for n in xy or ())]
        named = colour.primaries == 12 and not colour.chromaticities
        for code, own in (_D65, points[:2]), ({9: 9, 12: _P3}.get(colour.primaries, 1), points[2:]):
            new.put_choice(_CUSTOM if own and not named else code, _ENUM)
            for point in () if named else own:
                new.put_choice(point, _COORDINATE)
            if self.grey:
                break
        if colour.gamma:
            new.put(1).put(round(1e7 / colour.gamma), 24)
        else:
            new.put(0).put_choice(SRGB if colour.transfer == UNKNOWN else colour.transfer, _ENUM)
        # The intent is relative, there are no extensions, and the transforms are the usual ones.
        new.put_choice(1, _ENUM).put(0, 2).put(1)
        return new.value.to_bytes((new.at + 7) // 8, "little") + self._stream[(old.at + 10) // 8 :]

    def _area(self) -> int:
        bits = self._bits
        small = bits.take()

        def side() -> int:
            return 8 * (bits.take(5) + 1) if small else bits.choice(*_SIDE)

        rows, ratio = side(), _RATIOS[bits.take(3)]
        return rows * (int(rows * ratio) if ratio else side())

    def _rare_fields(self) -> None:
        bits = self._bits
        bits.take(3)
        if bits.take():
            self._area()
        if bits.take():
            sides = (
                ((16, 0), (32, 0), (1, 5), (33, 9))
                if bits.take()
                else ((1, 6), (65, 8), (321, 10), (1345, 12))
            )
            bits.choice(*sides)
            if not bits.take(3):
                bits.choice(*sides)
        if bits.take():
            self.animated = True
            bits.choice((100, 0), (1000, 0), (1, 10), (1, 30))
            bits.choice((1, 0), (1001, 0), (1, 8), (1, 10))
            bits.choice((0, 0), (0, 3), (0, 16), (0, 32))
            bits.take()

    def _depth(self) -> int:
        bits = self._bits
        if not bits.take():
            return bits.choice((8, 0), (10, 0), (12, 0), (1, 6))
        return (bits.choice((32, 0), (16, 0), (24, 0), (1, 6)), bits.take(4))[0]

    def _extra(self) -> int:
        """The kind of an extra channel. Alpha is 0."""
        bits = self._bits
        if bits.take():
            return 0
        kind, _ = bits.choice(*_ENUM), self._depth()
        bits.choice((0, 0), (3, 0), (4, 0), (1, 3))
        bits.take(8 * bits.choice((0, 0), (0, 4), (16, 5), (48, 10)) + {0: 1, 2: 64}.get(kind, 0))
        if kind == 5:
            bits.choice((1, 0), (0, 2), (3, 4), (19, 8))
        return kind

    def _read_colour(self) -> None:
        bits = self._bits
        self.profiled, self.grey = bool(bits.take()), bits.choice(*_ENUM) == _GREY
        if self.profiled:
            return

        def points(count: int) -> tuple[float, ...]:
            packed = (bits.choice(*_COORDINATE) for _ in range(count))
            return tuple((-(n + 1) // 2 if n % 2 else n // 2) / 1e6 for n in packed)

        white = bits.choice(*_ENUM)
        own_white = (
            points(2) if white == _CUSTOM else {10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}.get(white)
        )
        primaries = 1 if self.grey else bits.choice(*_ENUM)
        own = points(6) if primaries == _CUSTOM else None
        colour = Colour({9: 9, _P3: 12}.get(primaries, 1))
        if (own or own_white) and colour.xy:
            colour = Colour(chromaticities=(own_white or colour.xy[:2]) + (own or colour.xy[2:]))
        if bits.take():
            self.colour = colour._replace(gamma=1e7 / bits.take(24))
        else:
            self.colour = colour._replace(transfer=bits.choice(*_ENUM))
        bits.choice(*_ENUM)
