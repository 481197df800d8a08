"""Sparse NMF for scikit-learn."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from deblur._typing import Array
from deblur.factor._basis import Basis, with_components
from deblur.factor._fit import sparse_nmf
from deblur.factor._matrix import as_stack, check_layout
from deblur.factor._online import Memory

try:
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.utils import validation
except ImportError as error:
    raise ImportError("SparseNMF needs the sklearn extra; run pip install scikit-learn") from error


class SparseNMF(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """`sparse_nmf` as a scikit-learn transformer.

    Parameters
    ----------
    rank
        How many components; by default as many as the data allows.
    nonzero, epochs
        As for `sparse_nmf`.
    random_state
        An integer is `sparse_nmf`'s seed.

    Attributes
    ----------
    components_ : (rank, features) array
    relative_error_ : float
        After `partial_fit`, that of the last batch before it was learnt from.
    """

    def __init__(
        self,
        rank: int | None = None,
        nonzero: float = 0.25,
        *,
        epochs: float | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.rank = rank
        self.nonzero = nonzero
        self.epochs = epochs
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        data, seed = self._validate(X, reset=True), self.random_state
        if not isinstance(seed, int | np.integer):
            seed = int(validation.check_random_state(seed).randint(2**31 - 1))
        rank = min(data.shape) if self.rank is None else self.rank
        basis = sparse_nmf(data, rank, self.nonzero, epochs=self.epochs, seed=seed)
        self.components_, self.relative_error_ = basis.components, basis.relative_error
        self._n_features_out, self._memory = rank, Memory.of(data, basis, self.nonzero)
        return self

    def partial_fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn from one more batch. The first is fitted whole, so give it a fair sample."""
        if not hasattr(self, "components_"):
            return self.fit(X)
        data = self._validate(X, reset=False)
        basis = self._encode(X)
        memory = self._memory.then(Memory.of(data, basis, self.nonzero))
        self.components_, self._memory = memory.improve(self.components_)
        self.relative_error_ = basis.relative_error
        return self

    def transform(self, X: ArrayLike) -> Array:
        return self._encode(X).coefficients

    def inverse_transform(self, X: ArrayLike) -> Array:
        validation.check_is_fitted(self)
        return np.asarray(validation.check_array(X) @ self.components_)

    def score(self, X: ArrayLike, y: object = None) -> float:
        """Minus the relative error of the reconstruction, so that higher is better."""
        return -self._encode(X).relative_error

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = tags.input_tags.sparse = tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _encode(self, X: ArrayLike) -> Basis:
        validation.check_is_fitted(self)
        # Coefficients with the second moments of all that were seen stand for them.
        known = self._memory.typical()
        data = self._validate(X, reset=False)
        return with_components(self.components_, data, "sparse-nmf", known=known)

    def _validate(self, X: ArrayLike, *, reset: bool) -> Array:
        rows: Any = as_stack(X) if isinstance(X, list | tuple) else X
        shape = rows.shape[1:] if isinstance(rows, np.ndarray) and rows.ndim > 2 else None
        if reset:
            self._image_shape = shape
        check_layout(shape, self._image_shape)
        rows = rows.reshape(len(rows), -1) if shape else rows
        rows = np.ma.filled(rows.astype(float), np.nan) if np.ma.isMaskedArray(rows) else rows
        data: Array = validation.validate_data(
            self, rows, reset=reset, accept_sparse="csr", ensure_all_finite="allow-nan"
        )
        validation.check_non_negative(data, "SparseNMF")
        return data
