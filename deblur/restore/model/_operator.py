"""The blur as a linear map, from a larger image to the picture that it leaves."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from deblur._forks import cached_property
from deblur._native import native
from deblur._typing import Array
from deblur.restore.arrays import grid_for, kernels
from deblur.restore.model._field import Field

_SAMPLED = 12  # kernels that stand for all in `power`


class BlurOperator:
    """Each pixel is the weighted sum of the 'valid' convolutions by the kernels around it.

    The image is larger than the picture by `radius` on every side, and `grid` holds it. The field's
    kernels are at the picture's own scale.
    """

    def __init__(self, field: Field) -> None:
        self.field, self.radius, (down, across) = field, field.size // 2, field.shares()
        self.shape = field.shape[0] + 2 * self.radius, field.shape[1] + 2 * self.radius
        self.grid = grid_for(self.shape, dtype := field.kernels.dtype)
        shown, pieces = np.outer(down.any(1), across.any(1)), []
        self._shown = sorted(set(field.cells[shown].tolist()))
        for number in self._shown:  # each kernel works on a grid that holds only what it sees
            own, kernel = (field.cells == number) & shown, field.kernels[number]
            rows, cols = _span(down[own.any(1)].any(0)), _span(across[own.any(0)].any(0))
            shares = (down[:, rows].T @ own @ across[:, cols]).astype(dtype)
            kernel = kernels.trim(kernel) if len(self._shown) > 1 else kernel
            grid = grid_for([side + len(kernel) - 1 for side in shares.shape], dtype)
            taps = grid.spectrum(kernel[::-1, ::-1].copy())
            pieces.append((grid, taps, len(kernel), (rows.start, cols.start), shares))
        self.compiled = native.BlurOperator(self.grid, field.shape, self.radius, pieces)

    def apply(self, image: Array) -> Array:
        self.compiled.apply(image, picture := np.empty(self.field.shape, image.dtype))
        return picture

    def adjoint(self, picture: Array) -> Array:
        self.compiled.adjoint(picture, image := np.empty(self.shape, picture.dtype))
        return image

    def inner(self, images: Array) -> Array:
        """The part of them that lies under the picture."""
        radius, (rows, cols) = self.radius, self.field.shape
        return images[..., radius : radius + rows, radius : radius + cols]

    @cached_property
    def power(self) -> Array:
        """|K|^2 as a gain on `grid`: at each frequency, the most that any of the kernels has."""
        last = len(self._shown) - 1
        some = [self._shown[int(at)] for at in np.linspace(0, last, min(last + 1, _SAMPLED))]
        return reduce(np.maximum, map(self.grid.power, self.field.kernels[some]))


def _span(flags: Array) -> slice:
    places = np.flatnonzero(flags)
    return slice(int(places[0]), int(places[-1]) + 1)


class VolumeOperator:
    """One kernel in any number of dimensions: from a circular grid to the counts in its corner.

    The rest of the grid is a free margin, which lies beyond both faces of each axis.
    """

    def __init__(self, psf: Array, shape: Sequence[int]) -> None:
        from scipy import fft  # slow to import, and photographs do not need it

        self._fft, self.seen = fft, tuple(map(slice, shape))
        sides = (max(n + taps // 2, taps) for n, taps in zip(shape, psf.shape, strict=True))
        self.grid = tuple(fft.next_fast_len(side, real=True) for side in sides)
        placed = np.zeros(self.grid, psf.dtype)
        placed[tuple(map(slice, psf.shape))] = psf
        middle = [-(taps // 2) for taps in psf.shape]
        self._gain = fft.rfftn(np.roll(placed, middle, tuple(range(psf.ndim))))

    def apply(self, light: Array) -> Array:
        """Each axis is cut down as soon as it is transformed back, which saves a quarter."""
        fft = self._fft
        waves: Any = fft.rfftn(light)
        waves *= self._gain
        for axis in range(light.ndim - 1):
            waves = fft.ifft(waves, axis=axis, overwrite_x=True)[self.seen[: axis + 1]]
        return np.asarray(fft.irfft(waves, self.grid[-1])[self.seen])

    def adjoint(self, counts: Array) -> Array:
        fft = self._fft
        waves: Any = fft.rfft(counts, self.grid[-1])
        for axis in reversed(range(counts.ndim - 1)):
            waves = fft.fft(waves, self.grid[axis], axis, overwrite_x=True)
        np.conjugate(waves, out=waves)
        waves *= self._gain
        return np.asarray(fft.irfftn(np.conjugate(waves, out=waves), self.grid, overwrite_x=True))
