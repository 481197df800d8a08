"""Checking the caller's arguments, before any long work."""

import math
from numbers import Integral, Real
from typing import TypeAlias

from deblur._errors import InputError
from deblur.restore.survey import Box

Region: TypeAlias = tuple[int, int, int, int]


def check_settings(size: int | None, strength: float, seed: int, threads: int | None) -> None:
    if size is not None and not (isinstance(size, Integral) and size >= 3 and size % 2):
        near = max(3, int(size) | 1) if isinstance(size, Real) and math.isfinite(size) else 11
        raise InputError(
            f"the kernel size must be an odd whole number from 3, not {size}; try {near}"
        )
    if not (isinstance(strength, Real) and 0.01 <= strength <= 100):
        raise InputError(f"the strength must be from 0.01 to 100, not {strength}; 1 is neutral")
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"the seed cannot be {seed}; give a whole number from 0")
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise InputError(f"there cannot be {threads} threads; give a whole number from 1")


def check_fits(size: int, shape: tuple[int, ...]) -> None:
    if size > min(shape):
        raise InputError(
            f"a kernel size of {size} is too large for {shape[1]}x{shape[0]} pixels; "
            f"give one of at most {max(3, (min(shape) // 2 - 1) | 1)}"
        )


def as_box(region: Region | None, shape: tuple[int, int]) -> Box:
    try:
        left, top, width, height = (
            (0, 0, *shape[::-1]) if region is None else map(round, map(float, region))
        )
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"the region cannot be {region!r}; give left, top, width and height"
        ) from None
    if not (0 <= left < left + width <= shape[1] and 0 <= top < top + height <= shape[0]):
        raise InputError(
            f"the region {left},{top},{width},{height} is not inside its {shape[1]}x{shape[0]} "
            "pixels; give left, top, width and height"
        )
    return slice(top, top + height), slice(left, left + width)
