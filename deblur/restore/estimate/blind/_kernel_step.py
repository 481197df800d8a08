"""How a kernel moves, or a camera's poses. kernel_step.pxi has the arithmetic."""

import math
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices
from deblur.restore.arrays import gaussian, grid_for, laplacian
from deblur.restore.estimate.blind._parameters import Parameters

_NEAR = 0.65  # pixels
_SAMPLE = 500  # taps that show the gradient's noise, at least
# The share of the curvature that counts even where the image can follow, and the inner steps. The
# image follows a field less readily than one kernel.
_HELD, _ITERATIONS = 0.22, 8
_HELD_IN_FIELD, _ITERATIONS_IN_FIELD = 0.55, 32


def kernel_step(
    size: int, dtype: np.dtype[Any], parameters: Parameters, iterations: int = _ITERATIONS
) -> "native.KernelStep":
    grid, places = grid_for((2 * size - 1,) * 2, dtype), _places(1, size, size, dtype)
    return native.KernelStep(grid, laplacian(grid), *places, parameters, _HELD, iterations)


def pose_step(
    angles: int, side: int, dtype: np.dtype[Any], parameters: Parameters
) -> "native.KernelStep":
    """The same for the poses' squares, laid one under another `pitch_for(side)` rows apart."""
    grid = grid_for((3 * angles * pitch_for(side) // 2, 2 * side - 1), dtype)
    given = *_places(angles, side, pitch_for(side), dtype), parameters
    return native.KernelStep(grid, laplacian(grid), *given, _HELD_IN_FIELD, _ITERATIONS_IN_FIELD)


def pitch_for(side: int) -> int:
    return side + side // 2 + 2


@lru_cache(64)
def _places(
    squares: int, side: int, pitch: int, dtype: np.dtype[Any]
) -> tuple[Array, Array, Indices]:
    """Each tap's squared distance from the middle, or -1 in a gap; the Gaussian that defines its
    neighbourhood; and the taps that sample the gradient's noise.
    """
    distance = np.full((squares, pitch, side), -1, dtype)
    distance[:, :side] = np.square(np.indices((side, side)) - side // 2).sum(0)
    taps = np.flatnonzero(distance >= 0)
    stride = next(n for n in count(len(taps) // _SAMPLE) if math.gcd(n, side) == 1)
    return distance.reshape(-1, side), gaussian(_NEAR, dtype), taps[::stride].copy()
