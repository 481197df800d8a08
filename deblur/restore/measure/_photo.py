"""The caller's picture, seen as float32 planes from about 0 to 1."""

import copy
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from deblur._errors import InputError
from deblur._native import native
from deblur._typing import Array, Pixels
from deblur.restore.arrays import Box, inpaint, shrink
from deblur.restore.measure._banding import SAMPLES, Banding
from deblur.restore.measure._counts import are_zeros_missing
from deblur.restore.measure._levels import Levels
from deblur.restore.model import LINEAR, SquareRootResponse

_PLAIN_MODES = "L", "LA", "RGB", "RGBA", "F", "I", "I;16", "I;16L", "I;16B"
_OF_BYTES = Levels()
_MARGIN = 4  # blocks


class Photo:
    """Converts parts of an array on demand, so that a large one is never copied as floats.

    A pixel is missing if it is masked, not finite, wholly transparent, wildly out of range, or a
    zero among counts that lie far above it. `weights` is the one map of that, for every solver.

    Attributes
    ----------
    array
        The array as given.
    colours
        3, or 1 for grey, even where grey is stored in three channels.
    levels
        What its numbers mean. `linear` says outright whether they count light.
    """

    def __init__(self, image: ArrayLike, linear: bool | None = None) -> None:
        self.array = _as_array(image)
        layers = np.atleast_3d(np.asarray(self.array))
        self.shape: tuple[int, int] = (layers.shape[0], layers.shape[1])
        self._channels = 3 if layers.shape[2] > 2 else 1
        self._pixels = layers[..., : self._channels]
        self._present = _present(self.array, self._channels)
        self.levels = Levels.of(self._pixels, self._present, linear)
        if self.levels != _OF_BYTES and linear is not False:
            self._leave_out_zeros(linear)
        if self.levels.believable:
            low, high = self.levels.believable
            with np.errstate(over="ignore"):  # the bounds may not fit the type
                sane = np.asarray(((self._pixels >= low) & (self._pixels <= high)).all(2))
            self._present = sane if self._present is None else sane & self._present
        self._banding: Banding | None = None
        self.colours = 1 if _is_grey(self._pixels) else 3

    def _leave_out_zeros(self, linear: bool | None) -> None:
        """Among counts that lie far above zero, they were never measured."""
        if self._pixels.all() or not are_zeros_missing(self._pixels):
            return
        present = np.asarray(self._pixels.any(2)) & self.present()
        if (levels := Levels.of(self._pixels, present, linear)).zero is not None:
            self.levels, self._present = levels, present

    @property
    def whole(self) -> Box:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    def without(self, pixels: Pixels | None) -> Self:
        """The same picture with more pixels missing, if any are given."""
        if pixels is None:
            return self
        other = copy.copy(self)
        other._present = ~pixels if self._present is None else self._present & ~pixels
        return other

    def with_levels(self, levels: Levels) -> Self:
        """The same picture, read as another of its type is."""
        other = copy.copy(self)
        other.levels = levels
        return other

    def without_banding(self) -> Self:
        down, across = (slice(0, side, max(1, side // SAMPLES)) for side in self.shape)
        other, whole = copy.copy(self), slice(None)
        other._banding = Banding.of(self.planes((whole, across)), self.planes((down, whole)))
        return other

    def part(self, box: Box) -> Self:
        """A picture of its own, with the same levels."""
        other = self.with_array(self.array[box])
        other._present = None if self._present is None else self._present[box]
        return other

    def with_array(self, array: Pixels) -> Self:
        """Other pixels, such as its result, under the same levels."""
        other = copy.copy(self)
        other.array, other.shape, other._banding = array, (array.shape[0], array.shape[1]), None
        other._pixels = np.atleast_3d(np.asarray(array))[..., : self._channels]
        return other

    def planes(self, box: Box) -> Array:
        """A part, as (colours, rows, columns). Missing pixels are filled from those around."""
        if self._is_plain_bytes:
            planes = self._means_of_bytes(box, 1, squared=False)
        else:
            planes = self.levels.encode(np.moveaxis(self._pixels[box][..., : self.colours], 2, 0))
        if self._banding:
            planes -= self._banding.within(box).planes()
        if gap := self._gap(box, 1):
            present = self.present()[box][gap]
            known = np.where(present, planes[:, *gap], 0)
            planes[:, *gap] = inpaint(known, present.astype(np.float32))
        return planes

    def block_means(self, box: Box, factor: int, *, light: bool = False) -> tuple[Array, Array]:
        """The means of a part's blocks, of its values or their light, and their weights."""
        response = (self.levels.response or SquareRootResponse(0)) if light else LINEAR
        if self._is_plain_bytes and not self._banding:
            means = self._means_of_bytes(box, factor, squared=light)
        else:
            means = shrink(response.to_light(self.planes(box)), factor)
        weights = np.ones_like(means[0])
        if gap := self._gap(box, factor):
            small = tuple(slice(side.start // factor, -(-side.stop // factor)) for side in gap)
            part = self.part(box).part(gap)
            weights[small] = shrink(part.weights(part.whole)[None], factor)[0]
            if self._is_plain_bytes and not self._banding:
                means[:, *small] = shrink(response.to_light(part.planes(part.whole)), factor)
        return means, weights

    def _gap(self, box: Box, factor: int) -> Box | None:
        """The blocks of a part that hold its missing pixels, with a margin to fill them from."""
        if self._present is None or (present := self._present[box]).all():
            return None
        spans = (np.flatnonzero(~present.all(axis)) // factor for axis in (1, 0))
        return tuple(
            slice(factor * max(0, span[0] - _MARGIN), min(factor * (span[-1] + 1 + _MARGIN), side))
            for span, side in zip(spans, present.shape, strict=True)
        )

    @property
    def _is_plain_bytes(self) -> bool:
        return self._pixels.dtype == np.uint8 and self.levels == _OF_BYTES

    def _means_of_bytes(self, box: Box, factor: int, *, squared: bool) -> Array:
        pixels = self._pixels[box]
        shape = (-(-side // factor) for side in pixels.shape[:2])
        out = np.empty((self.colours, *shape), np.float32)
        native.block_means(out, pixels, factor, squared)
        return out

    def present(self) -> Pixels:
        """True wherever a pixel holds data."""
        return np.broadcast_to(True, self.shape) if self._present is None else self._present

    def weights(self, box: Box) -> Array:
        """0 where a pixel is missing, else 1."""
        if self._present is None:
            return np.ones(self._pixels[box].shape[:2], np.float32)
        return self._present[box].astype(np.float32)

    def store(self, planes: Array, box: Box, out: Pixels, share: Array | float = 1) -> None:
        """Move a copy of the array that share of the way to some planes, within its range.

        Missing pixels stay as they are.
        """
        target = np.atleast_3d(np.asarray(out))[box]
        if self._is_plain_bytes and not np.ndim(share) and not self._gap(box, 1):
            channels = target[..., : self._channels]
            native.store_bytes(planes, self._pixels[box], float(share), channels)
            return
        wide = np.float64 if self.levels.black else np.result_type(out, np.float32)
        values = self.levels.decode(planes.astype(wide))
        np.clip(values, *self.levels.limits, out=values)
        if np.min(share) < 1:
            before = np.moveaxis(self._pixels[box][..., : len(values)], 2, 0)
            with np.errstate(all="ignore"):  # a missing pixel may hold anything
                values = share * values + (1 - share) * before.astype(wide)
            np.clip(values, *self.levels.limits, out=values)
        if out.dtype.kind != "f":
            np.rint(values, out=values)
        where = np.greater(share, 0) & (True if self._present is None else self._present[box])
        for channel in range(self._channels):
            np.copyto(target[..., channel], values[channel % len(values)], "unsafe", where)


def _as_array(image: ArrayLike) -> Pixels:
    if isinstance(image, Image.Image):
        image = np.asarray(_in_plain_mode(image))
    array = cast("Pixels", image) if _has_mask(image) else np.asarray(image)
    if array.dtype.kind not in "uif":
        raise InputError(f"its pixels are {array.dtype}; give uint8, uint16 or floats")
    if array.ndim not in (2, 3) or not array.size or np.atleast_3d(array).shape[2] > 4:
        raise InputError(
            f"its shape is {array.shape}; give (rows, columns) or (rows, columns, 1 to 4 channels)"
        )
    return array


def _has_mask(image: ArrayLike) -> bool:
    """`numpy.ma` is slow to import, and a plain array does not need it."""
    return type(image) is not np.ndarray and isinstance(image, np.ma.MaskedArray)


def _in_plain_mode(image: Image.Image) -> Image.Image:
    """A palette's indices, inks and hues are not light, and a fourth channel may not be alpha."""
    if image.mode in _PLAIN_MODES:
        return image
    mode = "L" if image.mode in ("1", "La") else "RGB"
    return image.convert(mode + "A" * image.has_transparency_data)


def _present(array: Pixels, channels: int) -> Pixels | None:
    """True where a pixel holds data, or None if all do."""
    layers, gaps = np.atleast_3d(np.asarray(array)), []
    if _has_mask(array) and np.ma.is_masked(array):
        gaps.append(np.atleast_3d(np.ma.getmaskarray(array)).any(2))
    if layers.shape[2] > channels:
        gaps.append(layers[..., -1] <= 0)
    if array.dtype.kind == "f":
        gaps.append(~np.isfinite(layers[..., :channels]).all(2))
        if gaps[-1].all():
            raise InputError("it has NaN or infinity in every pixel; give a picture with data")
    missing = np.any(gaps, 0)
    return np.asarray(~missing) if missing.any() else None


def _is_grey(pixels: Pixels) -> bool:
    bands = (pixels[top : top + 64] for top in range(0, len(pixels), 64))
    return all((band == band[..., :1]).all() for band in bands) or pixels.shape[2] == 1
