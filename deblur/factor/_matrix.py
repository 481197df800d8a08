"""The data of a factorisation: checked once, scaled to a peak of 1, and never copied if large."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from deblur._errors import InputError
from deblur._typing import Array, Indices

_SMALL = 16_000_000
"""The most entries that are converted once and kept."""
_CHUNK = 1_000_000


class Matrix:
    """A matrix with one sample in each row. It is divided by `scale`, by default its peak."""

    def __init__(
        self, data: ArrayLike, *, signed: bool, dtype: DTypeLike = np.float32, scale: float = 0
    ) -> None:
        self._data = np.asarray(data)
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        if self._data.ndim != 2 or not self._data.size or self._data.dtype.kind not in "buif":
            raise InputError(
                f"the data is {self._data.dtype} of shape {self._data.shape}; "
                "give a matrix of real numbers with one image in each row"
            )
        self.shape: tuple[int, int] = (len(self._data), self._data.shape[1])
        low, high = float(self._data.min()), float(self._data.max())
        if not np.isfinite([low, high]).all():
            raise InputError("the data has NaN or infinite values; replace or remove them")
        if low < 0 and not signed:
            raise InputError(
                f"the data has negative values, down to {low:g}; shift or clip it to 0"
            )
        self.scale = self._divisor = scale or max(high, -low) or 1.0
        if self._data.size <= _SMALL and not isinstance(data, np.memmap):
            self._data, self._divisor = self._scaled(self._data), 1.0
        self.squared_norm = sum(float(np.square(rows).sum(dtype="d")) for _, rows in self.chunks())

    def chunks(self) -> Iterator[tuple[slice, Array]]:
        """The scaled rows, a few at a time."""
        for rows in _cut(slice(0, self.shape[0]), self.shape[1]):
            yield rows, self._scaled(self._data[rows])

    def rows(self, indices: Indices | list[int]) -> Array:
        return self._scaled(self._data[indices])

    def unscale(self, coefficients: Array) -> Array:
        """Back in the data's units, in a type that can hold them."""
        dtype = self.dtype if 1e-25 < self.scale < 1e25 else np.float64
        return np.ascontiguousarray(coefficients, dtype) * self.scale

    def row_errors(self, coefficients: Array, components: Array) -> Array:
        """Each row's squared distance from its reconstruction, on the scale of the chunks."""
        errors = np.empty(self.shape[0])
        for part, rows in self.chunks():
            rows -= coefficients[part] @ components
            errors[part] = np.einsum("ij,ij->i", rows, rows)
        return errors

    def relative_error(self, coefficients: Array, components: Array) -> float:
        errors = self.row_errors(coefficients, components)
        return float(np.sqrt(errors.sum() / (self.squared_norm or 1)))

    def weighted_sums(self, weights: Array, axis: int, part: slice) -> Array:
        """`weights` times the rows (axis 0) or the columns (axis 1) in `part`."""
        data = self._data.T if axis else self._data
        if data.dtype == self.dtype and 1e-15 < self._divisor < 1e15:
            return np.asarray((weights[:, part] / self._divisor) @ data[part])
        total = np.zeros((len(weights), data.shape[1]), self.dtype)
        if axis:
            for rows in _cut(slice(0, self.shape[0]), part.stop - part.start):
                total[:, rows] = weights[:, part] @ self._scaled(self._data[rows, part]).T
        else:
            for rows in _cut(part, self.shape[1]):
                total += weights[:, rows] @ self._scaled(self._data[rows])
        return total

    def _scaled(self, values: Array) -> Array:
        return np.divide(
            values, self._divisor, np.empty(values.shape, self.dtype), casting="unsafe"
        )


def _cut(rows: slice, width: int) -> list[slice]:
    step = max(1, _CHUNK // width)
    return [slice(at, min(at + step, rows.stop)) for at in range(rows.start, rows.stop, step)]
