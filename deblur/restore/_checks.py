"""Checking the caller's arguments, before any long work."""

from numbers import Integral
from typing import TypeAlias

from deblur._errors import InputError
from deblur.restore.survey import Box

Region: TypeAlias = tuple[int, int, int, int]


def check_settings(size: int | None, strength: float, seed: int, threads: int | None) -> None:
    if size is not None and not (isinstance(size, Integral) and size >= 3 and size % 2):
        near = max(3, int(size) | 1) if isinstance(size, int | float) else 11
        raise InputError(
            f"the kernel size must be an odd whole number from 3, not {size}; try {near}"
        )
    if not 0.01 <= strength <= 100:
        raise InputError(f"the strength must be from 0.01 to 100, not {strength}; 1 is neutral")
    if seed < 0:
        raise InputError(f"the seed cannot be {seed}; give a whole number from 0")
    if threads is not None and threads < 1:
        raise InputError(f"there cannot be {threads} threads; give at least 1")


def check_fits(size: int, shape: tuple[int, ...]) -> None:
    if size > min(shape):
        raise InputError(
            f"a kernel size of {size} is too large for {shape[1]}x{shape[0]} pixels; "
            f"give one of at most {max(3, (min(shape) // 2 - 1) | 1)}"
        )


def as_box(region: Region | None, shape: tuple[int, int]) -> Box:
    left, top, width, height = region or (0, 0, shape[1], shape[0])
    if not (0 <= left < left + width <= shape[1] and 0 <= top < top + height <= shape[0]):
        raise InputError(
            f"the region {left},{top},{width},{height} is not inside its {shape[1]}x{shape[0]} "
            "pixels; give left, top, width and height"
        )
    return slice(top, top + height), slice(left, left + width)
