"""What a picture's numbers mean: where black and white lie, and whether they count light."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.restore.measure._counts import background_of, noiseless_level, shows_a_sky, sky_under
from deblur.restore.model import SquareRootResponse

_BAND = 256  # rows at a time, so that a large picture is never whole in floats
_SAMPLE, _SAMPLED_ROWS = 500_000, 32
_WILD, _WILD_COUNTS = 3, 30  # a value this many ranges beyond the rest is a fault
_OCTAVES = 2200  # that a float can have, and a few more
# White is at most this many times what nearly all pixels stay under, or so many times the noise.
_HEADROOM, _MOST_PIXELS, _DEEPEST = 2, 0.97, 1000
_PILE = 12  # so many pixels at the very peak were clipped
_SPARE = 0.06  # of the range, at each end: a blur narrows it
_CENTRED = 0.25  # of white: floats that reach so far below zero have their black there
_FARTHEST_ZERO = 10  # ranges
_VAST = 1e150  # its square is still a float


class Range(NamedTuple):
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low


_BYTE = Range(0, 255)


@dataclass(frozen=True, kw_only=True)
class Levels:
    """The map from a picture's values to planes from about 0 to 1, whose noise is even.

    It is (value - black) / span. Counts first become sqrt(value - zero), as in Anscombe's
    transform. Beyond 8 bits these follow the data, so an offset or a gain changes nothing.
    """

    black: float = 0.0
    span: float = 255.0
    zero: float | None = None  # for counts alone: the value that would have no noise
    background: float = 0.0  # no sharp value is lower: black, or the counts of an empty field
    ceiling: float = 255.0  # highlights are clipped at this value
    limits: Range = _BYTE  # on the result
    believable: Range | None = None  # None where every value is

    @classmethod
    def of(cls, pixels: Pixels, present: Pixels | None, linear: bool | None) -> Self:
        """`pixels` is (rows, columns, channels). Those that are not `present` have no say."""
        if pixels.dtype == np.uint8 and not linear:
            return cls()
        low, high = body = _body(pixels, present, _connected_range(pixels, present))
        if max(-low, high) > _VAST:
            raise InputError(
                f"its values reach {max(-low, high):.3g}; scale them to below {_VAST:g}"
            )
        width = body.width or abs(high) or 1.0
        believable = Range(low - _WILD * width, high + _WILD * width)
        extremes, piled, wild = _extremes(pixels, present, believable)
        sample = _sample(pixels, present, believable, extremes.high if piled else math.inf)
        lit = _width_below_lamps(sample, low, width) if not piled else width
        zero = None if linear is False else noiseless_level(sample, low, lit)
        sky = None if linear is False else sky_under(sample)
        if linear is None and not _is_centred(pixels.dtype, extremes):
            is_dark = not piled and (sky is not None or shows_a_sky(sample, low, width))
            linear = zero is not None or is_dark
        ceiling = extremes.high if piled else math.inf
        if not linear:
            black = 0 if 0 <= low < width / 2 else low - _SPARE * width
            return cls(
                black=black,
                background=black,
                span=width * (1 + 2 * _SPARE) if body.width else width,
                ceiling=ceiling,
                limits=_photo_limits(pixels.dtype, extremes, piled),
                believable=believable if wild else None,
            )
        if zero is None:  # noise that is even would have taken values so near to 0 below it
            zero = -lit / _DEEPEST if 0 <= low < _SPARE * lit else -math.inf
        zero = max(zero, low - _FARTHEST_ZERO * lit)
        black = math.sqrt(low - zero)
        background = background_of(sample, lit) if sky is None else float(np.quantile(sky, 0.1))
        # A bead may be little wider than a pixel, and then stands far above its cell.
        believable = Range(believable.low, high + _WILD_COUNTS * width)
        return cls(
            black=black,
            span=math.sqrt(low + lit - zero) - black,
            zero=zero,
            background=max(zero, background),
            ceiling=ceiling,
            limits=_type_limits(pixels.dtype),
            believable=believable if wild else None,
        )

    @property
    def response(self) -> SquareRootResponse | None:
        """It is known only for counts."""
        return None if self.zero is None else SquareRootResponse(self.black / self.span)

    @property
    def white(self) -> float:
        """The `ceiling`, on the scale of the planes."""
        return self.level(self.ceiling)

    @property
    def has_background(self) -> bool:
        return self.zero is not None and self.background > self.zero

    def encode(self, values: Pixels) -> Array:
        if self.zero is not None:
            values = np.sqrt(np.maximum(values.astype(np.float64) - self.zero, 0))
        if self.black:
            values = values.astype(np.float64) - self.black
        planes, wide = np.empty(values.shape, np.float32), np.result_type(values, np.float32)
        with np.errstate(over="ignore"):  # a marker for missing data may be the largest float
            np.divide(values, self.span, planes, dtype=wide, casting="unsafe")
        return planes

    def decode(self, planes: Array) -> Array:
        values = planes * self.span + self.black
        return values if self.zero is None else np.square(values.clip(0)) + self.zero

    def level(self, value: float) -> float:
        """One value, on the scale of the planes."""
        return float(self.encode(np.array([value]))[0])


def _bands(pixels: Pixels, present: Pixels | None, rows: int, step: int) -> Iterator[Array]:
    """Runs of rows as floats, with NaN for what is missing."""
    for top in range(0, len(pixels), step):
        band = pixels[top : top + rows].astype(np.result_type(pixels, np.float32))
        if present is not None:
            band[~present[top : top + rows]] = np.nan
        yield band


def _connected_range(pixels: Pixels, present: Pixels | None) -> Range:
    """A blurred scene takes all values between its own, so what lies beyond a gap is not of it."""
    some = np.s_[:: 1 + len(pixels) // 200, :: 1 + pixels.shape[1] // 200]
    values = np.unique(pixels[some] if present is None else pixels[some][present[some]])
    if len(values) < _PILE:
        return Range(-math.inf, math.inf)
    first, middle, last = (float(values[len(values) * n // 4]) for n in (1, 2, 3))
    counts = np.zeros(_OCTAVES, int)
    for band in _bands(pixels, present, _BAND, _BAND):
        _, octaves = np.frexp(np.fmax(np.abs(band / 2 - middle / 2), last / 2 - first / 2))
        counts += np.bincount(octaves.ravel() + _OCTAVES // 2, minlength=_OCTAVES)
    taken = np.flatnonzero(counts)
    if not (gaps := np.flatnonzero(np.diff(taken) > 2)).size:
        return Range(-math.inf, math.inf)
    reach = 2.0 ** int(taken[gaps[0]] - _OCTAVES // 2 + 1)
    return Range(middle - reach, middle + reach)


def _width_below_lamps(sample: Array, low: float, width: float) -> float:
    """A lamp that is not clipped would leave the rest of the scene too little of the range."""
    steps = np.abs(np.diff(sample, 2, 1))
    if not (steps := steps[np.isfinite(steps)]).size:
        return width
    most, noise = float(np.nanquantile(sample, _MOST_PIXELS)) - low, float(np.median(steps)) / 1.65
    return min(width, max(_HEADROOM * most, _DEEPEST * noise, width / _DEEPEST))


def _body(pixels: Pixels, present: Pixels | None, within: Range) -> Range:
    """The least and the most that a whole cell of four pixels reaches, so that no spike counts."""
    low, high = math.inf, -math.inf
    for band in _bands(pixels, present, _BAND + 1, _BAND):
        band[(band < within.low) | (band > within.high)] = np.nan
        most = least = band
        for _ in range(2):
            if len(most) > 1:
                most, least = np.maximum(most[1:], most[:-1]), np.minimum(least[1:], least[:-1])
            most, least = most.swapaxes(0, 1), least.swapaxes(0, 1)
        low = float(np.fmin.reduce(most, None, initial=low))
        high = float(np.fmax.reduce(least, None, initial=high))
    return Range(*sorted((low, high))) if math.isfinite(low) else Range(0, 1)


def _extremes(
    pixels: Pixels, present: Pixels | None, believable: Range
) -> tuple[Range, bool, bool]:
    """The believable values' range, whether they pile up at its top, and whether any are not."""
    low, high, at_peak, wild = math.inf, -math.inf, 0, False
    for band in _bands(pixels, present, _BAND, _BAND):
        faults = (band < believable.low) | (band > believable.high)
        wild, band[faults] = wild or bool(faults.any()), np.nan
        low = float(np.fmin.reduce(band, None, initial=low))
        peak = float(np.fmax.reduce(band, None, initial=high))
        high, at_peak = peak, at_peak * (peak == high) + int((band == peak).sum())
    return Range(low, high) if low <= high else believable, bool(at_peak >= _PILE), wild


def _sample(pixels: Pixels, present: Pixels | None, believable: Range, ceiling: float) -> Array:
    """The grey of some runs of rows, with NaN between them and for what says nothing of noise."""
    step = math.prod(pixels.shape[:2]) * _SAMPLED_ROWS // _SAMPLE
    rows, step = (len(pixels),) * 2 if step <= _SAMPLED_ROWS else (_SAMPLED_ROWS, step)
    parts = []
    for band in _bands(pixels, present, rows, step):
        band[(band < believable.low) | (band > believable.high) | (band >= ceiling)] = np.nan
        parts += [band.mean(2, np.float64), np.full((1, band.shape[1]), np.nan)]
    return np.concatenate(parts)


def _type_limits(dtype: np.dtype[Any]) -> Range:
    info = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    # As a float, the largest 64-bit integer rounds up to one that does not fit.
    most = float(info.max) if float(info.max) <= info.max else math.nextafter(info.max, 0)
    return Range(float(info.min), most)


def _is_centred(dtype: np.dtype[Any], extremes: Range) -> bool:
    """Whether they are floats from -1 to 1, as a network takes a photograph."""
    return dtype.kind == "f" and -1 <= extremes.low < -_CENTRED and extremes.high <= 1


def _photo_limits(dtype: np.dtype[Any], extremes: Range, piled: bool) -> Range:
    """Sensors put 10, 12 or 14 bits in 16, and floats run to 1 or 255, or else have no white."""
    (least, most), (low, peak) = _type_limits(dtype), extremes
    if dtype.kind != "f":
        white = next((2**bits - 1 for bits in (8, 10, 12, 14, 16) if peak < 2**bits), most)
        return Range(least if low < 0 else 0, min(white, most))
    if _is_centred(dtype, extremes):
        return Range(-1, 1)
    if low < -_CENTRED * abs(peak):  # standardised in some way that only its own range shows
        return extremes
    white = 1 if 1 / 16 < peak <= 1 else 255 if 64 < peak <= 255 else peak if piled else most
    return Range(min(low, 0), min(white, most))
