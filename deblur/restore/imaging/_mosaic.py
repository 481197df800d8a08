"""A blur that may vary: kernels on their places."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array, Indices, Pixels
from deblur.restore.imaging import kernels

_FADE = 16  # pixels over which one cell gives way to the next


class Piece(NamedTuple):
    """Where one kernel acts, and how much. At every pixel the pieces' weights sum to 1."""

    number: int
    box: tuple[slice, slice]
    weights: Array


class Mosaic(NamedTuple):
    """A grid of cells, each of which names a kernel. The outer cells have no end."""

    kernels: Array  # (count, size, size)
    cells: Indices  # (rows, columns)
    down: Array  # the borders between the rows of cells, in pixels
    across: Array  # and those between the columns

    @classmethod
    def of(cls, kernel: Array) -> Self:
        """One kernel everywhere."""
        return cls.even(kernel[None], np.zeros((1, 1), np.intp), (1, 1))

    @classmethod
    def even(cls, kernels: Array, cells: Indices, shape: Sequence[float]) -> Self:
        """Cells of one size that fill a shape."""
        down, across = (
            np.arange(1, n) * (side / n) for n, side in zip(cells.shape, shape, strict=True)
        )
        return cls(kernels, cells, down, across)

    @property
    def size(self) -> int:
        return int(self.kernels.shape[1])

    @property
    def varies(self) -> bool:
        return len(self.kernels) > 1

    @property
    def sharp(self) -> Pixels:
        """True for each kernel that does not blur."""
        return np.asarray(self.kernels[:, self.size // 2, self.size // 2] == 1)

    def seen_from(self, top: float, left: float) -> Self:
        """The same, for a part of the picture that starts there."""
        return self._replace(down=self.down - top, across=self.across - left)

    def magnified(self, zoom: float) -> Self:
        """The same at another scale. A kernel that does not blur still does not."""
        if math.isclose(zoom, 1):
            return self
        scaled = np.stack([kernels.magnify(each, zoom) for each in self.kernels])
        scaled[self.sharp] = kernels.identity(scaled.shape[1])
        return type(self)(scaled, self.cells, self.down * zoom, self.across * zoom)

    def trimmed(self) -> Self:
        spare = (self.size - len(kernels.trim(self.kernels.max(0)))) // 2
        inner = slice(spare, self.size - spare)
        return self._replace(kernels=np.ascontiguousarray(self.kernels[:, inner, inner]))

    def pieces(self, shape: Sequence[int]) -> Iterator[Piece]:
        """Those that a picture of this shape shows."""
        down, across = _fades(self.down, shape[0]), _fades(self.across, shape[1])
        shown = np.outer(down.any(1), across.any(1))
        for number in sorted(set(self.cells[shown].tolist())):
            own = (self.cells == number) & shown
            rows, cols = _span(down[own.any(1)].any(0)), _span(across[own.any(0)].any(0))
            yield Piece(number, (rows, cols), down[:, rows].T @ own @ across[:, cols])

    def spread_out(self, values: Pixels, shape: Sequence[int]) -> Array:
        """A value for each kernel, as one for each pixel."""
        down, across = _fades(self.down, shape[0]), _fades(self.across, shape[1])
        return np.asarray(down.T @ values[self.cells].astype(np.float32) @ across)


def _fades(borders: Array, length: int) -> Array:
    """Each cell's share of each pixel, along one axis."""
    past = ((np.arange(length) + 0.5 - borders[:, None]) / _FADE + 0.5).clip(0, 1)
    return -np.diff(past, axis=0, prepend=1, append=0).astype(np.float32)


def _span(flags: Array) -> slice:
    places = np.flatnonzero(flags)
    return slice(int(places[0]), int(places[-1]) + 1)
