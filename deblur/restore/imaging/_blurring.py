"""A blur as a linear map, from a larger image to the picture that it leaves."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from deblur._forks import cached_property
from deblur._native import native
from deblur._typing import Array
from deblur.restore.imaging import kernels
from deblur.restore.imaging._grid import grid_for
from deblur.restore.imaging._mosaic import Mosaic, Piece

_SAMPLED = 12  # kernels that stand for all in the envelope


class _Part(NamedTuple):
    """A piece of the mosaic, with its kernel's transform on a grid that holds what it sees."""

    grid: "native.Fourier"
    taps: Array
    size: int
    corner: tuple[int, int]
    weights: Array


class Blurring:
    """Each pixel is the weighted sum of the 'valid' convolutions by the kernels around it.

    The image is larger than the picture by `radius` on every side, and `grid` holds it.
    """

    def __init__(self, mosaic: Mosaic, shape: Sequence[int]) -> None:
        self._mosaic, self._kernels, self.radius = mosaic, mosaic.kernels, mosaic.size // 2
        self.shape = shape[0] + 2 * self.radius, shape[1] + 2 * self.radius
        self.grid = grid_for(self.shape, mosaic.kernels.dtype)
        pieces = list(mosaic.pieces(shape))
        self._shown = [piece.number for piece in pieces]
        parts = [self._part(piece, alone=len(pieces) == 1) for piece in pieces]
        self.compiled = native.Blurring(self.grid, shape, self.radius, parts)
        self.apply, self.adjoint = self.compiled.apply, self.compiled.adjoint

    @cached_property
    def power(self) -> Array:
        """|K|^2 as a gain on `grid`: at each frequency, the most that any of the kernels has."""
        last = len(self._shown) - 1
        some = [self._shown[int(at)] for at in np.linspace(0, last, min(last + 1, _SAMPLED))]
        return reduce(np.maximum, (self.grid.power(self._kernels[number]) for number in some))

    def within(self, box: tuple[slice, slice]) -> "Blurring":
        """The same blur, for a part of the picture."""
        shape = [side.stop - side.start for side in box]
        return Blurring(self._mosaic.seen_from(box[0].start, box[1].start), shape)

    def _part(self, piece: Piece, *, alone: bool) -> _Part:
        kernel, (down, across) = self._kernels[piece.number], piece.box
        kernel = kernel if alone else kernels.trim(kernel)
        grid = grid_for([side + len(kernel) - 1 for side in piece.weights.shape], kernel.dtype)
        taps, weights = grid.spectrum(kernel[::-1, ::-1].copy()), piece.weights.astype(kernel.dtype)
        return _Part(grid, taps, len(kernel), (down.start, across.start), weights)
