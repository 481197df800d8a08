"""A blur that may vary across a picture, as users see it and keep it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array, Indices
from deblur.restore.imaging import Mosaic, kernels

FORMAT_VERSION = 1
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

    def at(self, row: float, column: float) -> Array:
        """The kernel of a pixel, at the picture's own scale."""
        cell = np.searchsorted(self.row_borders, row), np.searchsorted(self.column_borders, column)
        one = Mosaic.of(self.kernels[self.cells[cell]]).magnified(self.reduction)
        return kernels.trim(one.kernels[0])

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


def field_of(mosaic: Mosaic, reduction: int, shape: tuple[int, int]) -> Field:
    borders = mosaic.down * reduction, mosaic.across * reduction
    return Field(mosaic.kernels, mosaic.cells, *borders, shape, reduction)


def single_field(kernel: Array, shape: tuple[int, int]) -> tuple[Array, Field]:
    """A kernel in a square, and as a field."""
    kernel = np.pad(kernel, [((max(kernel.shape) - side) // 2,) for side in kernel.shape])
    return kernel, field_of(Mosaic.of(kernel), 1, shape)


def mosaic_of(field: Field, shape: tuple[int, int]) -> Mosaic:
    """For a picture of that shape, which must be the field's."""
    if shape != field.shape:
        raise InputError(
            f"the field is for a picture size of {field.shape[1]}x{field.shape[0]}, not "
            f"{shape[1]}x{shape[0]}; measure one at this size, or save one kernel as .npy"
        )
    borders = field.row_borders / field.reduction, field.column_borders / field.reduction
    return Mosaic(field.kernels, field.cells, *borders).trimmed()


def dominant(field: Field) -> Array:
    """The blur that the most cells have. Of equals, the one nearest to the middle."""
    blurs = field.kernels.max((1, 2)) < 1
    counts = (np.bincount(field.cells.ravel(), minlength=len(blurs)) * blurs)[field.cells]
    apart = np.hypot(*(np.indices(counts.shape).T - np.subtract(counts.shape, 1) / 2).T)
    row, col = np.unravel_index((counts - apart / (apart.max() + 1)).argmax(), counts.shape)
    return field.at(
        np.r_[-1, field.row_borders][row] + 1e-6, np.r_[-1, field.column_borders][col] + 1e-6
    )


def drawn(field: Field, most: int = 7) -> Array:
    """Its kernels on their places, each with its peak at 1, and up to `most` along a side."""
    counts = [
        min(n, max(1, round(most * side / max(field.shape))))
        for n, side in zip(field.cells.shape, field.shape, strict=True)
    ]
    down, across = (
        np.searchsorted(borders, (np.arange(count) + 0.5) * side / count)
        for borders, count, side in zip(
            (field.row_borders, field.column_borders), counts, field.shape, strict=True
        )
    )
    taps = kernels.resize(field.kernels, field.kernels.shape[1] + 2)
    squares = (taps / taps.max((1, 2), keepdims=True))[field.cells[np.ix_(down, across)]]
    return np.asarray(np.hstack(list(np.hstack(list(squares)))))


def in_one_room(some: Sequence[Array]) -> list[Array]:
    """Kernels to be drawn side by side: at one size, each with its peak at 1."""
    size = max(map(len, some)) + 2
    return [kernels.resize(each, size) / each.max() for each in some]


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
