"""A blur that is more than one matrix: it has a z axis, or differs by channel, or both.

The modules that make one need SciPy, which is slow to import, so each is imported when it is used.
"""

import math
import re
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.restore.inputs._kernel import Voxel, as_kernel

_OPTICS = "widefield:APERTURE,NANOMETRES,INDEX, such as widefield:1.4,520,1.515"


@dataclass(frozen=True, eq=False)
class Measured:
    """A kernel for each channel, or one for all. They all have a z axis, or none has."""

    channels: tuple[Array, ...]
    voxel: Voxel | None = None

    @classmethod
    def of(cls, values: ArrayLike, voxel: Voxel | None = None) -> Self:
        """From (channels, z, y, x), (z, y, x), or (y, x, colours)."""
        taps = np.asanyarray(values)
        if taps.ndim == 3:
            is_coloured = taps.shape[2] == 3 and min(taps.shape[:2]) >= 3
            taps = np.moveaxis(taps, 2, 0)[:, None] if is_coloured else taps[None]
        if taps.ndim != 4:
            raise InputError(f"the kernel's shape is {taps.shape}; give (z, y, x) or (c, z, y, x)")
        if taps.shape[1] == 1:
            return cls(tuple(as_kernel(each[0])[0] for each in taps))
        from deblur.restore.inputs._measured import as_psf

        return cls(tuple(map(as_psf, taps)), voxel)

    def is_deep(self, planes: int) -> bool:
        return self.channels[0].ndim == 3

    def kernel(self, values: Pixels, channel: int, count: int, voxel: Voxel | None) -> Array:
        """For the values of one of that many channels."""
        taps = self.channels[_own(len(self.channels), channel, count)]
        if taps.ndim == 3 and self.voxel and voxel:
            from deblur.restore.inputs._measured import at_voxel

            return at_voxel(taps, self.voxel, voxel)
        return taps


@dataclass(frozen=True)
class Widefield:
    """A microscope's optics, with a wavelength for each channel or one for all."""

    aperture: float
    nanometres: tuple[float, ...]
    index: float

    def is_deep(self, planes: int) -> bool:
        return planes > 1

    def kernel(self, values: Pixels, channel: int, count: int, voxel: Voxel | None) -> Array:
        from deblur.restore.inputs._optics import widefield

        if voxel is None:
            raise InputError("the size of its voxels is not known; give it with --voxel-size")
        wavelength = self.nanometres[_own(len(self.nanometres), channel, count)]
        planes = len(values) if values.ndim == 3 else 1
        psf = widefield(self.aperture, wavelength, self.index, voxel, planes)
        return psf if values.ndim == 3 else psf[0]


@dataclass(frozen=True)
class Stars:
    """Each channel's own stars or beads."""

    def is_deep(self, planes: int) -> bool:
        return planes > 1

    def kernel(self, values: Pixels, channel: int, count: int, voxel: Voxel | None) -> Array:
        from deblur.restore.inputs._stars import from_stars

        return from_stars(values)


Psf = Measured | Widefield | Stars


def names_a_psf(text: str) -> bool:
    return text.partition(":")[0].strip().lower() in ("stars", "beads", "widefield")


def psf_named(text: str) -> Psf:
    name, colon, rest = text.strip().lower().partition(":")
    if name != "widefield" and not colon:
        return Stars()
    try:
        aperture, *waves, index = map(float, re.split("[,/]", rest))
    except ValueError:
        aperture, waves, index = math.nan, [], math.nan
    is_light = bool(waves) and all(200 <= each <= 2000 for each in waves)
    if not (name == "widefield" and is_light and 0.02 <= aperture < index <= 2):
        raise InputError(f"{text} has the wrong numbers; give stars, or {_OPTICS}")
    return Widefield(aperture, tuple(waves), index)


def _own(given: int, channel: int, count: int) -> int:
    if given not in (1, count):
        raise InputError(f"the PSF has {given} channels, and it has {count}; give as many, or one")
    return channel % given
