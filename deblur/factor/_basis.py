"""A fitted basis, and what can be done with it."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._threads import thread_map
from deblur._typing import Array, Indices
from deblur.factor._clusters import cluster
from deblur.factor._encoding import fit_coefficients
from deblur.factor._kinds import SIGNED
from deblur.factor._matching import nearest
from deblur.factor._matrix import Data, Matrix, as_stack, check_layout
from deblur.optim import History


@dataclass(frozen=True, eq=False)
class Basis:
    """data ~ coefficients @ components.

    Attributes
    ----------
    components : (rank, pixels) array
        Basis images of unit length, the most used first.
    coefficients : (images, rank) array
        How much of each is in each image, in the data's units.
    history
        The objective against work, for the data divided by its largest value.
    relative_error
        |data - coefficients @ components| / |data|, in the Frobenius norm, over what is not
        hidden. It is NaN for a basis that was loaded.
    kind
        The model that was fitted.
    image_shape
        That of one image, where the data was a stack of them. Otherwise None.
    names, labels
        One for each fitted image, or none. `dataclasses.replace` adds them.
    """

    components: Array
    coefficients: Array
    history: History
    relative_error: float
    kind: str = "sparse-nmf"
    image_shape: tuple[int, ...] | None = None
    names: Sequence[str] = ()
    labels: Sequence[str] = ()

    def encode(self, data: Data) -> Array:
        """The least-squares coefficients of new images; non-negative if the basis's are.

        Pixels that are masked or NaN have no say. A stack must have the fitted images' layout.
        """
        images = as_stack(data)
        check_layout(images.shape[1:], self.image_shape)
        found = with_components(self.components, images, self.kind, known=self.coefficients)
        return found.coefficients

    def reconstruct(self, coefficients: ArrayLike | None = None) -> Array:
        """The images that some coefficients describe, as rows; by default the fitted ones."""
        weights = self.coefficients if coefficients is None else np.asarray(coefficients)
        return weights @ self.components

    def as_images(self, rows: ArrayLike | None = None) -> Array:
        """Rows, such as reconstructions, in the images' own shape. By default the components."""
        values = self.components if rows is None else np.asarray(rows)
        return values.reshape(*values.shape[:-1], *(self.image_shape or values.shape[-1:]))

    def fill(self, data: ArrayLike) -> Array:
        """The images in their own shape, with what is masked or NaN taken from the basis."""
        images = np.ma.masked_invalid(as_stack(data))
        guesses = self.reconstruct(self.encode(images)).reshape(images.shape)
        return np.where(np.ma.getmaskarray(images), guesses, images.data)

    def nearest(self, data: Data) -> Indices:
        """For each new image, the index of the fitted one that it is most like.

        With `labels`, what differs among the images of one label counts for less. An image that
        is black or wholly hidden is like none, and is refused.
        """
        found = nearest(self.encode(data), self.coefficients, self._strings("labels"))
        if (found < 0).any():
            raise InputError(f"image {found.argmin()} is black or wholly hidden; leave it out")
        return found

    def clusters(self, seed: int = 0) -> Indices:
        """`rank` groups of the fitted images, by k-means on their coefficients' directions."""
        return cluster(self.coefficients, seed)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the `model.npz` of `deblur basis`. An image that is not grey or RGB is one row."""
        from deblur.io import Model, encode_model, write_bytes

        shape = self.image_shape or ()
        shape = tuple(side for side in shape if side > 1) if len(shape) > 2 else shape
        if len(shape) < 2 or shape[2:] not in ((), (3,)):
            shape = 1, self.components.shape[1]
        names = self._strings("names") or list(map(str, range(len(self.coefficients))))
        labels = self._strings("labels") or [""] * len(names)
        model = Model(self.components, self.coefficients, shape, names, labels, self.kind)
        write_bytes(Path(path), encode_model(model))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a `model.npz` of any release. It holds no history."""
        from deblur.io import read_model

        components, coefficients, shape, names, labels, kind = read_model(Path(path))
        history = History(*np.empty((3, 0)))
        return cls(components, coefficients, history, math.nan, kind, shape, names, labels)

    def _strings(self, field: str) -> list[str]:
        values, count = list(map(str, getattr(self, field))), len(self.coefficients)
        if len(values) not in (0, count):
            raise InputError(f"there are {len(values)} {field} for {count} images; give one each")
        return values


def with_components(
    components: Array,
    data: Data,
    kind: str,
    threads: int | None = None,
    known: Array | None = None,
) -> Basis:
    """Fit only the coefficients. The `known` ones of other images help where pixels are hidden."""
    data = as_stack(data)
    dtype = np.float64 if data.dtype == np.float64 else np.float32
    with thread_map(threads) as map_:
        matrix = Matrix(data, signed=kind in SIGNED, dtype=dtype, map_=map_)
        weights, history = fit_coefficients(components, matrix, known, signed=kind in SIGNED)
        error = matrix.relative_error(weights, np.asarray(components, dtype))
    return Basis(components, matrix.unscale(weights), history, error, kind, matrix.image_shape)
