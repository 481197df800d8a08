"""A blur that may vary across a picture: kernels on their places."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array, Indices, Pixels
from deblur.restore.arrays import kernels

FORMAT_VERSION = 1
_FADE = 16  # pixels over which one cell gives way to the next
_REMEDY = "give the .npz that --save-kernel wrote"


@dataclass(frozen=True, eq=False)
class Field:
    """Kernels on their places: a grid of cells, each of which names one. `deconvolve` takes it.

    Attributes
    ----------
    kernels : (count, size, size) array
        For the picture made `reduction` times smaller. A single tap marks a sharp region.
    cells : (rows, columns) array
        The number of each cell's kernel.
    row_borders, column_borders
        Where one cell ends and the next begins, in the picture's own pixels.
    shape
        The rows and columns of the picture.
    reduction
        Above 1 where the picture has no detail at its own scale.
    """

    kernels: Array
    cells: Indices
    row_borders: Array
    column_borders: Array
    shape: tuple[int, int]
    reduction: int = 1

    @classmethod
    def uniform(cls, kernel: Array, shape: Sequence[float]) -> Self:
        """One kernel everywhere."""
        return cls.even(kernel[None], np.zeros((1, 1), np.intp), shape)

    @classmethod
    def even(cls, kernels: Array, cells: Indices, shape: Sequence[float]) -> Self:
        """Cells of one size."""
        down, across = (
            np.arange(1, n) * (side / n) for n, side in zip(cells.shape, shape, strict=True)
        )
        return cls(kernels, cells, down, across, (math.ceil(shape[0]), math.ceil(shape[1])))

    @property
    def size(self) -> int:
        return int(self.kernels.shape[1])

    @property
    def is_sharp(self) -> Pixels:
        """True for each kernel that does not blur."""
        return np.asarray(self.kernels[:, self.size // 2, self.size // 2] == 1)

    @property
    def is_partial(self) -> bool:
        """Whether it leaves some regions sharp."""
        return len(self.kernels) > 1 and bool(self.is_sharp.any())

    def at(self, row: float, column: float) -> Array:
        """The kernel of a pixel, at the picture's own scale."""
        cell = np.searchsorted(self.row_borders, row), np.searchsorted(self.column_borders, column)
        one = Field.uniform(self.kernels[self.cells[cell]], self.shape).rescale(self.reduction)
        return kernels.trim(one.kernels[0])

    def dominant_kernel(self) -> Array:
        """The blur that the most cells have. Of equals, the one nearest to the middle."""
        blurs = self.kernels.max((1, 2)) < 1
        counts = (np.bincount(self.cells.ravel(), minlength=len(blurs)) * blurs)[self.cells]
        apart = np.hypot(*(np.indices(counts.shape).T - np.subtract(counts.shape, 1) / 2).T)
        row, col = np.unravel_index((counts - apart / (apart.max() + 1)).argmax(), counts.shape)
        top, left = np.r_[-1, self.row_borders][row], np.r_[-1, self.column_borders][col]
        return self.at(top + 1e-6, left + 1e-6)

    def crop(self, corner: Sequence[float], shape: Sequence[int]) -> Self:
        """The field of a part of the picture. The outer cells have no end."""
        down, across = self.row_borders - corner[0], self.column_borders - corner[1]
        return replace(self, row_borders=down, column_borders=across, shape=(shape[0], shape[1]))

    def rescale(self, zoom: float) -> Self:
        """The field of the picture magnified by `zoom`, with its kernels at that scale too."""
        taps = self.kernels
        if not math.isclose(zoom * self.reduction, 1):
            taps = np.stack([kernels.magnify(each, zoom * self.reduction) for each in taps])
            taps[self.is_sharp] = kernels.identity(taps.shape[1])
        down, across = self.row_borders * zoom, self.column_borders * zoom
        rows, cols = (math.ceil(side * zoom - 1e-9) for side in self.shape)
        return type(self)(taps, self.cells, down, across, (rows, cols))

    def trim(self) -> Self:
        """With its kernels in the least room."""
        size = len(kernels.trim(self.kernels.max(0)))
        return replace(self, kernels=kernels.resize(self.kernels, size))

    def shares(self) -> list[Array]:
        """Down and then across, (cells, pixels): each cell's share of each pixel."""
        shares = []
        for at, length in zip((self.row_borders, self.column_borders), self.shape, strict=True):
            past = ((np.arange(length) + 0.5 - at[:, None]) / _FADE + 0.5).clip(0, 1)
            shares.append(-np.diff(past, axis=0, prepend=1, append=0).astype(np.float32))
        return shares

    def interpolate(self, values: Pixels) -> Array:
        """A value for each kernel, as one for each pixel."""
        down, across = self.shares()
        return np.asarray(down.T @ values[self.cells].astype(np.float32) @ across)

    def arrays(self) -> dict[str, Any]:
        """What to store: `numpy.savez(path, **field.arrays())`. No pickle is needed."""
        values = {each.name: np.asarray(getattr(self, each.name)) for each in fields(self)}
        return {"format_version": FORMAT_VERSION} | values

    @classmethod
    def from_arrays(cls, stored: Mapping[str, Any]) -> Self:
        """The field that `numpy.load` gives back."""
        names = [each.name for each in fields(cls)]
        try:
            if int(stored.get("format_version", 0)) > FORMAT_VERSION:
                raise InputError("a newer version of deblur wrote this field; upgrade to read it")
            if missing := [name for name in ("format_version", *names) if name not in stored]:
                raise InputError(f"it has no {missing[0]}, so it is no field; {_REMEDY}")
            taps, cells, down, across, (rows, cols), reduction = (stored[name] for name in names)
            field = cls(
                np.ascontiguousarray(taps, np.float32),
                np.asarray(cells).astype(np.intp, casting="same_kind"),
                np.asarray(down, float),
                np.asarray(across, float),
                (int(rows), int(cols)),
                int(reduction),
            )
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"the field is damaged ({error}); {_REMEDY}") from error
        _check(field)
        return field


def _check(field: Field) -> None:
    taps, cells, borders = field.kernels, field.cells, (field.row_borders, field.column_borders)
    sound = (
        taps.ndim == 3
        and taps.size
        and taps.shape[1] == taps.shape[2]
        and taps.shape[1] % 2
        and taps.min() >= 0
        and np.allclose(taps.sum((1, 2)), 1, atol=1e-3)
        and all(each.ndim == 1 and np.isfinite(each).all() for each in borders)
        and all((np.diff(each) > 0).all() for each in borders)
        and cells.shape == (len(borders[0]) + 1, len(borders[1]) + 1)
        and 0 <= cells.min() <= cells.max() < len(taps)
        and 1 <= field.reduction <= min(field.shape)
        and (taps.shape[1] - 2) * field.reduction <= 2 * max(field.shape)
    )
    if not sound:
        raise InputError(f"the field's kernels or cells are damaged; {_REMEDY}")
