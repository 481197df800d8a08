"""A blur as a linear map, from a larger image to the picture that it leaves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deblur._forks import cached_property
from deblur._native import native
from deblur._typing import Array
from deblur.restore.imaging import kernels
from deblur.restore.imaging._grid import grid_for, grid_shape
from deblur.restore.imaging._mosaic import Mosaic, Piece

_SAMPLED = 12  # kernels that stand for all in the envelope


class _Part(NamedTuple):
    piece: Piece
    reach: tuple[slice, slice]  # the part of the image that it sees
    grid: "native.Fourier"
    taps: Array


class Blurring:
    """Each pixel is the weighted sum of the 'valid' convolutions by the kernels around it.

    The image is larger than the picture by `radius` on every side, and `grid` holds it.
    """

    def __init__(self, mosaic: Mosaic, shape: Sequence[int]) -> None:
        self._mosaic, self._kernels, self.radius = mosaic, mosaic.kernels, mosaic.size // 2
        self.shape = shape[0] + 2 * self.radius, shape[1] + 2 * self.radius
        self.grid = grid_for(self.shape, mosaic.kernels.dtype)
        self._grids = {self.grid.shape: self.grid}
        pieces = list(mosaic.pieces(shape))
        self._parts = [self._part(piece, alone=len(pieces) == 1) for piece in pieces]

    @cached_property
    def power(self) -> Array:
        """|K|^2 as a gain on `grid`: at each frequency, the most that any of the kernels has."""
        some = np.linspace(0, len(self._parts) - 1, min(len(self._parts), _SAMPLED)).astype(int)
        powers = (self.grid.power(self._kernels[self._parts[i].piece.number]) for i in some)
        return np.asarray(np.maximum.reduce(list(powers)))

    def within(self, box: tuple[slice, slice]) -> "Blurring":
        """The same blur, for a part of the picture."""
        shape = [side.stop - side.start for side in box]
        return Blurring(self._mosaic.seen_from(box[0].start, box[1].start), shape)

    def apply(self, image: Array, out: Array) -> None:
        if len(self._parts) == 1:
            self.grid.convolve(image, self._parts[0].taps, out, True)
            return
        out.fill(0)
        for (_, box, weights), reach, grid, taps in self._parts:
            blurred = np.empty(weights.shape, out.dtype)
            grid.convolve(np.ascontiguousarray(image[reach]), taps, blurred, True)
            blurred *= weights
            out[box] += blurred

    def adjoint(self, picture: Array, out: Array) -> None:
        if len(self._parts) == 1:
            self.grid.convolve(picture, self._parts[0].taps, out)
            return
        out.fill(0)
        for (_, box, weights), reach, grid, taps in self._parts:
            spread = np.empty(out[reach].shape, out.dtype)
            grid.convolve(picture[box] * weights, taps, spread)
            out[reach] += spread

    def adjoint_spectrum(self, picture: Array, image: Array) -> Array:
        """On `grid`, of the adjoint plus an image."""
        if len(self._parts) == 1:
            return self.grid.sum_spectrum(picture, self._parts[0].taps, image)
        self.adjoint(picture, spread := np.empty_like(image))
        return self.grid.spectrum(spread + image)

    def _part(self, piece: Piece, *, alone: bool) -> _Part:
        kernel = self._kernels[piece.number]
        kernel = kernel if alone else kernels.trim(kernel)
        spare = self.radius - len(kernel) // 2
        rows, cols = (slice(s.start + spare, s.stop + spare + len(kernel) - 1) for s in piece.box)
        shape = grid_shape((rows.stop - rows.start, cols.stop - cols.start))
        if shape not in self._grids:
            self._grids[shape] = grid_for(shape, kernel.dtype)
        grid = self._grids[shape]
        return _Part(piece, (rows, cols), grid, grid.spectrum(kernel[::-1, ::-1].copy()))
