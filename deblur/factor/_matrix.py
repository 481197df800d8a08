"""The data of a factorisation: checked once, scaled to a peak of 1, and never copied if large."""

import copy
import math
from collections.abc import Callable, Iterator
from itertools import accumulate, chain
from operator import mul
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from deblur._errors import InputError
from deblur._limits import check_memory
from deblur._threads import Map
from deblur._typing import Array, Indices, Pixels

T = TypeVar("T")
Data: TypeAlias = ArrayLike | Any
"""An array with an image in each entry of its first axis, or a SciPy sparse matrix."""

_SMALL = 16_000_000
"""The most entries that are converted once and kept."""
_CHUNK = 1_000_000
_PIECES, _WORTH_A_THREAD = 8, 700_000  # entries
_EXACT_BELOW = 1e-3  # of the squared norm: a smaller error is lost in the rounding of products


class Matrix:
    """A matrix with one sample in each row. It is divided by `scale`, by default its peak.

    Its products are cut into pieces for `map_`, in a way that does not depend on the threads.
    Entries that are masked or NaN are `hidden`. Their column's mean stands in for them.
    """

    def __init__(
        self,
        data: Data,
        *,
        signed: bool,
        dtype: DTypeLike = np.float32,
        scale: float = 0,
        map_: Map = map,
    ) -> None:
        data = as_stack(data)
        self._sparse, self._map = is_sparse(data), map_
        self._data: Any = _as_rows(data)
        self.image_shape: tuple[int, ...] | None = data.shape[1:] if data.ndim > 2 else None
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self.shape: tuple[int, int] = data.shape[0], math.prod(data.shape[1:])
        self.hidden: Pixels | None = None
        lows, highs, norms = self._survey()
        if not self._sparse and (np.isnan(lows).any() or _has_mask(data)):
            rows = self._data.reshape(self.shape)
            self._data, self.hidden = _impute(rows, getattr(data, "mask", False))
            lows, highs, norms = self._survey()
        low, high = float(lows.min()), float(highs.max())
        if not np.isfinite([low, high]).all():
            raise InputError("the data has infinite values, or NaN; replace or remove them")
        if low < 0 and not signed:
            raise InputError(
                f"the data has negative values, down to {low:g}; shift or clip it to 0"
            )
        self.scale = self._divisor = scale or max(high, -low) or 1.0
        self._energies = np.square(norms / self.scale)
        self.squared_norm = float(self._energies.sum())
        if self._sparse:
            self._data, self._divisor = (self._data.astype(float) / self.scale).astype(dtype), 1.0
        elif self._data.size <= _SMALL and not isinstance(data, np.memmap):
            self._data, self._divisor = self._rescale(self._data), 1.0

    @property
    def evenness(self) -> float:
        """Kish's effective sample size of the rows' energies, as a share of the rows.

        It is 1 where all are equally bright, and 1 / rows where one outshines the rest.
        """
        return self.squared_norm**2 / float(self.shape[0] * np.square(self._energies).sum() or 1)

    def sample(self, indices: Indices) -> Self:
        """A copy of some rows, on the same scale."""
        part = copy.copy(self)
        part._data = self._data[indices] if self._sparse else self.rows(indices)
        part.shape, part._divisor = part._data.shape, 1.0
        part.hidden = None if self.hidden is None else self.hidden[indices]
        part._energies = self._energies[indices]
        part.squared_norm = float(part._energies.sum())
        return part

    def as_if_whole(self) -> Self:
        """With the stand-ins for what is hidden taken as data."""
        whole = copy.copy(self)
        whole.hidden = None
        return whole

    def interleave(self, count: int) -> list[Self]:
        """Views of every `count`th row, for products. Each is a fair sample of a sorted set."""
        parts = [copy.copy(self) for _ in range(count)]
        for first, part in enumerate(parts):
            part._data = self._data[first::count]
            part.shape = part._data.shape[0], self.shape[1]
            part.hidden = None if self.hidden is None else self.hidden[first::count]
        return parts

    def residuals(self, coefficients: Array, components: Array) -> Iterator[tuple[slice, Array]]:
        """The reconstruction less the rows, a few at a time. It is 0 where they are hidden."""
        for part, rows in self.chunks():
            np.subtract(coefficients[part] @ components, rows, out=rows)
            yield part, rows if self.hidden is None else np.multiply(rows, ~self.hidden[part], rows)

    def chunks(self) -> Iterator[tuple[slice, Array]]:
        """The scaled rows, a few at a time."""
        for rows in _cut(slice(0, self.shape[0]), self.shape[1]):
            yield rows, self._rescale(self._data[rows])

    def rows(self, indices: Indices | list[int]) -> Array:
        out = np.empty((len(indices), self.shape[1]), self.dtype)
        for some in _cut(slice(0, len(out)), self.shape[1]):
            self._rescale(self._data[indices[some]], out[some])
        return out

    def unscale(self, coefficients: Array) -> Array:
        """Back in the data's units, in a type that can hold them."""
        dtype = self.dtype if 1e-25 < self.scale < 1e25 else np.float64
        return np.ascontiguousarray(coefficients, dtype) * self.scale

    def row_errors(self, coefficients: Array, components: Array) -> Array:
        """Each row's squared distance from its reconstruction, on the scale of the chunks."""
        errors = np.empty(self.shape[0])
        for part, rows in self.residuals(coefficients, components):
            errors[part] = np.einsum("ij,ij->i", rows, rows)
        return errors

    def relative_error(self, coefficients: Array, components: Array) -> float:
        if self.hidden is not None:
            seen = self.row_errors(np.zeros_like(coefficients), components).sum()
            return math.sqrt(self.row_errors(coefficients, components).sum() / (seen or 1))
        weights = coefficients.T.astype(float)
        sums = self.weighted_sums(components, 1, slice(0, self.shape[1]))
        gram = components.astype(float) @ components.T
        error = self.squared_norm + float(np.vdot(gram @ weights - 2 * sums, weights))
        if error < _EXACT_BELOW * self.squared_norm:
            error = self.row_errors(coefficients, components).sum()
        return math.sqrt(error / (self.squared_norm or 1))

    def weighted_sums(self, weights: Array, axis: int, part: slice) -> Array:
        """`weights` times the rows (axis 0) or the columns (axis 1) in `part`."""
        is_matrix = self._data.ndim == 2
        plain = is_matrix and self._data.dtype == self.dtype and 1e-15 < self._divisor < 1e15
        weights = weights / self._divisor if plain and self._divisor != 1 else weights
        columns = part if axis and part.stop - part.start < self.shape[1] else None

        def product(rows: slice) -> Array:
            values = _flat(self._data[rows])
            values = values if columns is None else values[:, columns]
            values = values if plain else self._rescale(values)
            return np.asarray(
                (values @ weights[:, part].T).T if axis else weights[:, rows] @ values
            )

        def piece(rows: slice) -> Array:
            products = map(product, [rows] if plain else _cut(rows, self.shape[1]))
            return np.hstack(list(products)) if axis else sum(products, next(products))

        if axis:
            pieces = self._over(slice(0, self.shape[0]), piece, part.stop - part.start)
            return np.concatenate(
                pieces, 1, np.empty((len(weights), self.shape[0]), pieces[0].dtype)
            )
        first, *rest = self._over(part, piece)
        return np.ascontiguousarray(sum(rest, first))

    def _over(self, rows: slice, work: Callable[[slice], T], width: int = 0) -> list[T]:
        count = rows.stop - rows.start
        entries = (
            self._data.nnz * count / self.shape[0]
            if self._sparse
            else count * (width or self.shape[1])
        )
        pieces = int(np.clip(entries // _WORTH_A_THREAD // 2 * 2, 1, min(_PIECES, count)))
        ends = (rows.start + np.arange(pieces + 1) * count // pieces).tolist()
        return list((self._map if pieces > 1 else map)(work, map(slice, ends, ends[1:])))

    def _survey(self) -> tuple[Array, Array, Array]:
        """The least and the most of each chunk, and the norm of each row."""

        def survey(rows: slice) -> tuple[list[float], list[float], Array]:
            values = _flat(self._data[rows])
            entries = values.data if self._sparse else values
            low, high = float(entries.min(initial=0)), float(entries.max(initial=0))
            peak = max(high, -low)
            peak = 1 if 1e-12 < peak < 1e12 or not 0 < peak < math.inf else peak
            values = values if peak == 1 else values / peak
            if self._sparse:
                squares = np.asarray(values.astype(float).power(2).sum(1)).ravel()
            else:
                values = np.ascontiguousarray(values, np.result_type(self.dtype, values.dtype))
                squares = np.vecdot(values, values)
            return [low], [high], peak * np.sqrt(squares, dtype=float)

        def piece(rows: slice) -> list[tuple[list[float], list[float], Array]]:
            # A small chunk is still in the cache for its second and third pass.
            return list(map(survey, [rows] if self._sparse else _cut(rows, 4 * self.shape[1])))

        chunks = chain.from_iterable(self._over(slice(0, self.shape[0]), piece))
        lows, highs, norms = map(np.concatenate, zip(*chunks, strict=True))
        return lows, highs, norms

    def _rescale(self, values: Any, out: Array | None = None) -> Array:
        values = values.toarray() if self._sparse else _flat(values)
        out = np.empty(values.shape, self.dtype) if out is None else out
        wide = np.result_type(values, self.dtype) if 1e-30 < self._divisor < 1e30 else float
        return np.asarray(np.divide(values, self._divisor, out, dtype=wide, casting="unsafe"))


def as_stack(data: Data) -> Any:
    """An array or a sparse matrix. The masks of a list's images become the stack's."""
    if is_sparse(data):
        return data
    try:
        if isinstance(data, list | tuple) and any(map(_has_mask, data)):
            return np.ma.stack(data)
        return data if _has_mask(data) or isinstance(data, np.memmap) else np.asarray(data)
    except ValueError as error:
        raise InputError("the images differ in their shapes; resize them to one") from error


def check_layout(given: tuple[int, ...] | None, fitted: tuple[int, ...] | None) -> None:
    """Two shapes order their pixels alike if one only joins neighbouring axes of the other."""
    if given and fitted and len(given) > 1:
        ours, theirs = ({1, *accumulate(shape, mul)} for shape in (fitted, given))
        if not (ours <= theirs or theirs <= ours):
            raise InputError(
                f"these images have the shape {given} and the basis has {fitted}; "
                "resize them, or move their axes, to match"
            )


def is_sparse(data: object) -> bool:
    """Asked without SciPy, which is slow to import."""
    return hasattr(data, "tocsr")


def _has_mask(data: object) -> bool:
    """Asked without `numpy.ma`, likewise."""
    return isinstance(data, np.ndarray) and bool(np.any(getattr(data, "mask", False)))


def _impute(rows: Pixels, mask: Pixels | bool) -> tuple[Array, Pixels]:
    """A copy with each column's mean for what is hidden, and where that is."""
    check_memory(6 * rows.size, "a set with hidden pixels", "give fewer images, or smaller ones")
    hidden = np.isnan(rows) | (np.reshape(mask, rows.shape) if np.ndim(mask) else mask)
    if hidden.all():
        raise InputError("all of the data is masked or NaN; replace or remove those values")
    values = np.where(hidden, 0, rows).astype(np.result_type(rows, np.float32), copy=False)
    counts = np.maximum(len(rows) - hidden.sum(0), 1)
    np.copyto(values, values.sum(0, float) / counts, "unsafe", hidden)
    return values, hidden


def _as_rows(data: Any) -> Any:
    values = data if is_sparse(data) else np.asarray(data)
    if not 2 <= values.ndim <= 4 or 0 in values.shape or values.dtype.kind not in "buif":
        raise InputError(
            f"the data is {values.dtype} of shape {values.shape}; "
            "give a matrix of real numbers with one image in each row"
        )
    if isinstance(values, np.ndarray):
        # A cropped or transposed stack would be copied whole, so its chunks are flattened instead.
        return _flat(values) if values[0].flags.c_contiguous else values
    values = values.tocsr(copy=True)
    values.sum_duplicates()
    return values


def _flat(images: Any) -> Any:
    return images.reshape(len(images), -1) if images.ndim > 2 else images


def _cut(rows: slice, width: int) -> list[slice]:
    step = max(1, _CHUNK // width)
    return [slice(at, min(at + step, rows.stop)) for at in range(rows.start, rows.stop, step)]
