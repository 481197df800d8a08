"""A fitted basis, and the encoding of new images with it."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._threads import thread_map
from deblur._typing import Array, Indices
from deblur.factor._kinds import SIGNED
from deblur.factor._matrix import Data, Matrix, is_sparse
from deblur.factor._problem import Factorisation, Penalty
from deblur.optim import History, Inertia, Method, Metric, Stop, solve

_ENCODING = Method(Metric(), inertia=Inertia.momentum(0.5))
_ENCODING_SWEEPS = 200
_WARD_SAMPLE = 5000  # its memory grows with the square of this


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
        |data - coefficients @ components| / |data|, in the Frobenius norm.
    kind
        The model that was fitted.
    """

    components: Array
    coefficients: Array
    history: History
    relative_error: float
    kind: str = "sparse-nmf"

    def encode(self, data: Data) -> Array:
        """The least-squares coefficients of new images; non-negative if the basis's are."""
        return with_components(self.components, data, self.kind).coefficients

    def reconstruct(self, coefficients: ArrayLike | None = None) -> Array:
        """The images that some coefficients describe; by default the fitted ones."""
        weights = self.coefficients if coefficients is None else np.asarray(coefficients)
        return weights @ self.components

    def clusters(self, seed: int = 0) -> Indices:
        """`rank` groups of the fitted images, by k-means on their coefficients' directions."""
        return cluster(self.coefficients, seed)


def with_components(components: Array, data: Data, kind: str, threads: int | None = None) -> Basis:
    """Fit only the coefficients. All images get the same sweeps, so none depends on its company."""
    given = data.dtype if is_sparse(data) else np.asarray(data).dtype  # type: ignore[union-attr]
    dtype = np.float64 if given == np.float64 else np.float32
    with thread_map(threads) as each:
        return _encoded(
            components, Matrix(data, signed=kind in SIGNED, dtype=dtype, each=each), kind
        )


def _encoded(components: Array, matrix: Matrix, kind: str) -> Basis:
    signed, dtype = kind in SIGNED, matrix.dtype
    if matrix.shape[1] != components.shape[1]:
        raise InputError(
            f"these images have {matrix.shape[1]} pixels and the basis has {components.shape[1]}; "
            "resize them to match"
        )
    problem = Factorisation(matrix, (Penalty(not signed), Penalty(not signed)))
    start = (
        np.asarray(components, matrix.dtype),
        np.zeros((len(components), matrix.shape[0]), dtype),
    )
    stop = Stop(_ENCODING_SWEEPS, check_every=_ENCODING_SWEEPS)
    found = solve(problem, start, [None, _ENCODING], stop=stop)
    weights = found.point[1].T
    error = matrix.relative_error(weights, start[0])
    return Basis(components, matrix.unscale(weights), found.history, error, kind)


def cluster(coefficients: Array, seed: int) -> Indices:
    """k-means, with as many groups as there are columns, from Ward's grouping of a sample.

    Components overlap, so a few directions, such as the lighting, hold most of the coefficients'
    variance. Whitening gives the others their say. With dozens of groups, a random start nearly
    always merges some and splits others.
    """
    from scipy.cluster.hierarchy import fcluster, ward
    from scipy.cluster.vq import kmeans2

    points, rng = _directions(coefficients.astype(np.float64)), np.random.default_rng(seed)
    if len(points) < 2:
        return np.zeros(len(points), np.intp)
    points -= points.mean(0)
    spreads, axes = np.linalg.eigh(points.T @ points)
    points = _directions(points @ axes / np.sqrt(spreads + 1e-9 * len(points)))
    sample = points[rng.permutation(len(points))[:_WARD_SAMPLE]]
    groups = fcluster(ward(sample), points.shape[1], "maxclust")
    centres = np.array([sample[groups == group].mean(0) for group in np.unique(groups)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a group that empties keeps its centre
        return np.asarray(kmeans2(points, centres, 30, minit="matrix")[1], np.intp)


def _directions(points: Array) -> Array:
    """Brightness is no identity."""
    return np.asarray(points / (np.linalg.norm(points, axis=1, keepdims=True) + 1e-300))


def clustering_accuracy(groups: ArrayLike, labels: ArrayLike) -> float:
    """The share of images that are right under the best one-to-one naming of the groups."""
    from scipy.optimize import linear_sum_assignment

    rows, cols = (np.unique(values, return_inverse=True)[1] for values in (groups, labels))
    table = np.zeros((rows.max() + 1, cols.max() + 1))
    np.add.at(table, (rows, cols), 1)
    return float(table[linear_sum_assignment(table, maximize=True)].sum() / len(rows))
