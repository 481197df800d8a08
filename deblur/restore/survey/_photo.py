"""The caller's array, seen as float32 planes from 0 to 1."""

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array, Pixels

Box = tuple[slice, slice]


def shape_of(box: Box) -> tuple[int, int]:
    return box[0].stop - box[0].start, box[1].stop - box[1].start


class Photo:
    """Converts parts of an array on demand, so that a large one is never copied as floats.

    Attributes
    ----------
    array
        The array as given.
    colours
        3, or 1 for grey, even where grey is stored in three channels.
    ceiling
        The level, on the scale of the planes, at which highlights are clipped.
    """

    def __init__(self, image: ArrayLike) -> None:
        self.array: Pixels = np.asarray(image)
        _check(self.array)
        layers = np.atleast_3d(self.array)
        self.shape: tuple[int, int] = (layers.shape[0], layers.shape[1])
        self._channels = 3 if layers.shape[2] > 2 else 1
        self._pixels = layers[..., : self._channels]
        self._alpha = layers[..., -1] if layers.shape[2] in (2, 4) else None
        low, high = float(self._pixels.min()), float(self._pixels.max())
        if not np.isfinite([low, high]).all():
            raise InputError("it has NaN or infinite pixels; replace them with numbers")
        self._black = low if low < -0.25 * high else 0.0
        self._span = _white(self.array.dtype, high - self._black)
        top = self._black + self._span
        if self.array.dtype.kind != "f":
            top = min(top, np.iinfo(self.array.dtype).max)
        self._limits = min(low, 0), max(high, top)
        self.ceiling = (self._limits[1] - self._black) / self._span
        self.colours = 1 if _is_grey(self._pixels) else 3

    def planes(self, box: Box) -> Array:
        """A part of the picture, as (colours, rows, columns)."""
        pixels = np.moveaxis(self._pixels[box][..., : self.colours], 2, 0)
        planes = np.empty(pixels.shape, np.float32)
        if self._black:
            pixels = pixels.astype(np.float64) - self._black
        wide = np.result_type(pixels, np.float32)
        np.divide(pixels, self._span, planes, dtype=wide, casting="unsafe")
        return planes

    def visible(self, box: Box) -> Array | float:
        """0 where a pixel is wholly transparent, so that its colour means nothing; else 1."""
        return 1.0 if self._alpha is None else (self._alpha[box] > 0).astype(np.float32)

    def store(self, planes: Array, box: Box, out: Pixels) -> None:
        """Write planes into an array like the one given, in its range."""
        values = planes.astype(np.result_type(out, np.float32)) * self._span + self._black
        np.clip(values, *self._limits, out=values)
        if out.dtype.kind != "f":
            np.rint(values, out=values)
        for channel in range(self._channels):
            np.atleast_3d(out)[box][..., channel] = values[channel % len(values)]


def _check(array: Pixels) -> None:
    if array.dtype.kind not in "uif":
        raise InputError(f"its pixels are {array.dtype}; give uint8, uint16 or floats")
    if array.ndim not in (2, 3) or not array.size or np.atleast_3d(array).shape[2] > 4:
        raise InputError(
            f"its shape is {array.shape}; give (rows, columns) or (rows, columns, 1 to 4 channels)"
        )


def _white(dtype: np.dtype[np.generic], peak: float) -> float:
    """The level of white: sensors put 10, 12 or 14 bits in 16, and floats come in any range."""
    if dtype.kind == "f":
        return 1 if 1 / 16 < peak < 1.5 or peak == 0 else 255 if 64 < peak <= 255 else peak
    return next((2**bits - 1 for bits in (8, 10, 12, 14, 16) if peak < 2**bits), peak)


def _is_grey(pixels: Pixels) -> bool:
    bands = (pixels[top : top + 64] for top in range(0, len(pixels), 64))
    return all((band == band[..., :1]).all() for band in bands)
