"""Checking the caller's arguments, before any long work."""

from numbers import Integral
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array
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


def as_kernel(values: ArrayLike) -> Array:
    """A square float32 kernel that sums to 1."""
    kernel = np.asarray(values)
    if kernel.ndim != 2 or kernel.dtype.kind not in "buif":
        raise InputError(
            f"the kernel is {kernel.dtype} of shape {kernel.shape}; give a matrix of real numbers"
        )
    rows, cols = kernel.shape
    if not (rows % 2 and cols % 2):
        raise InputError(
            f"the kernel is {cols}x{rows}, so it has no middle tap; pad it with zeros to odd sides"
        )
    kernel = kernel.astype(np.float64)
    if not np.isfinite(kernel).all():
        raise InputError("the kernel has NaN or infinite taps; replace them with numbers")
    if kernel.sum() <= 0 or kernel.min() < -0.05 * kernel.max():
        raise InputError("the kernel is zero or has negative taps; give the weights of a blur")
    margins = [((max(rows, cols) - side) // 2,) * 2 for side in (rows, cols)]
    kernel = np.pad(np.maximum(kernel, 0), margins)
    # Rounding must not move a kernel that already sums to 1, or a saved one would not repeat.
    return (kernel if abs(kernel.sum() - 1) < 1e-5 else kernel / kernel.sum()).astype(np.float32)
