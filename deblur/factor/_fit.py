"""Fitting a basis."""

from collections.abc import Callable

import numpy as np

from deblur._errors import InputError
from deblur._threads import thread_map
from deblur._typing import Array
from deblur.factor._basis import Basis
from deblur.factor._encoding import refit_to_visible
from deblur.factor._growing import grow
from deblur.factor._kinds import SIGNED, Kind, pose, set_up
from deblur.factor._matrix import Data, Matrix
from deblur.factor._problem import Factorisation
from deblur.factor._starts import residual_component
from deblur.optim import DEFAULT_METHOD, Point, Stop, run

_TOLERANCE = 1e-7
_GRAPH_EPOCHS = 300.0  # coefficients spread along the graph by a neighbour a step


def sparse_nmf(
    data: Data,
    rank: int,
    nonzero: float = 0.25,
    *,
    method: str = DEFAULT_METHOD,
    printed: bool = False,
    epochs: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Basis:
    """Find sparse, non-negative basis images: problem (5.1) of the STiBPALM paper.

    Parameters
    ----------
    data : (images, pixels) or (images, rows, columns[, channels]) array, or a SciPy sparse matrix
        Non-negative, of any real type and scale. A large or memory-mapped one is not copied
        whole, and a sparse one is not made dense. Pixels that are masked or NaN have no say.
    rank
        How many basis images.
    nonzero
        The share of each basis image that may be non-zero, rounded down but at least one pixel.
    method, printed
        One of `deblur.optim.METHODS`, and whether with its paper's settings.
    epochs
        The most gradient work to spend: by default our method runs until it converges, and any
        other for twice the rank, from 75 to 100.
    seed
        Decides the start and the batches.
    threads
        How many to use; all cores by default. The result does not depend on it.
    progress
        Called now and then with the share done, from 0 to 1.

    Examples
    --------
    >>> from skimage import data
    >>> faces = data.lfw_subset()[:100].reshape(100, -1)
    >>> basis = sparse_nmf(faces, rank=16)
    >>> basis.components.shape, int((basis.components > 0).sum(1).max())
    ((16, 625), 156)
    """
    return factorise(
        data,
        rank,
        nonzero=nonzero,
        method=method,
        printed=printed,
        epochs=epochs,
        seed=seed,
        threads=threads,
        progress=progress,
    )


def factorise(
    data: Data,
    rank: int,
    kind: Kind = "sparse-nmf",
    *,
    nonzero: float = 0.25,
    weight: float | None = None,
    method: str = DEFAULT_METHOD,
    printed: bool = False,
    epochs: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Basis:
    """Fit any of the factorisation models. The other arguments are as for `sparse_nmf`.

    With components H, coefficients W and the data scaled to a peak of 1, each `kind` adds to
    |data - WH|^2 / 2:

    - "sparse-nmf": W, H >= 0, with `nonzero` of each row of H in use.
    - "doubly-sparse": also, each component appears in a share `weight` (0.5) of the images.
    - "graph-nmf": W, H >= 0, and `weight` (100) trace(W'LW) / 2 for a graph of near neighbours.
    - "sparse-pca": `weight` (0.1) (|W|_1 + |H|_1).
    - "weakly-convex": `weight` (0.05) (|H|_1 - 0.2 |H|^2).

    As printed, "graph-nmf" and "weakly-convex" have no minimum. Unless `printed` is set, their
    components have unit length. "graph-nmf" converges slowly, and gets 300 `epochs` by default.
    """
    rank = int(rank) if isinstance(rank, np.integer) else rank  # a small type would overflow
    usual = _GRAPH_EPOCHS if kind == "graph-nmf" else float(np.clip(2 * rank, 75, 100))
    budget = usual if epochs is None else epochs
    if not 0 < budget < np.inf or (threads is not None and threads < 1):
        raise InputError("the epochs and the threads must be above 0; leave them out for defaults")
    report = progress or (lambda _: None)
    with thread_map(threads) as map_:
        matrix = Matrix(data, signed=kind in SIGNED, map_=map_)
        if (kind, method, printed) == ("sparse-nmf", DEFAULT_METHOD, False):
            problem = pose(matrix, rank, kind, nonzero, weight, seed)
            point, history = grow(problem, rank, epochs or np.inf, seed, report)
        else:
            problem, start, tuning = set_up(
                matrix, rank, kind, nonzero, weight, seed, printed=printed
            )
            found = run(
                method,
                problem,
                start,
                tuning=tuning,
                printed=printed,
                stop=Stop(10**9, budget, _TOLERANCE, check_every=5),
                seed=seed,
                callback=lambda check: report(min(1, check.epochs / budget)),
            )
            point, history = found.best, found.history
        components, coefficients = _arrange(_revive(problem, point))
        if kind == "sparse-nmf":  # the other kinds have priors of their own
            given = coefficients, components, matrix, coefficients
            coefficients = refit_to_visible(*given, signed=False)
        error = matrix.relative_error(coefficients, components)
    report(1)
    return Basis(components, matrix.unscale(coefficients), history, error, kind, matrix.image_shape)


def _revive(problem: Factorisation, point: Point) -> Point:
    """Give each dead component the part of the worst image that is still unexplained."""
    components, weights = (factor.copy() for factor in point)
    for dead in np.flatnonzero(~(components.any(1) & weights.any(1))):
        components[dead] = weights[dead] = 0
        worst = int(problem.matrix.row_errors(weights.T, components).argmax())
        components[dead] = residual_component(problem, (components, weights), worst)
        weights[dead, worst] = 1
        if np.linalg.norm(components[dead]) < 1e-6:  # nothing is left, so share the largest
            weights[dead, worst] = 0
            largest = _energy(components, weights).argmax()
            weights[largest] /= 2
            components[dead], weights[dead] = components[largest], weights[largest]
    return components, weights


def _arrange(point: Point) -> tuple[Array, Array]:
    """Unit components, each with a positive sum, in order of their part in the reconstruction."""
    order = np.argsort(-_energy(*point), kind="stable")
    components, weights = (factor[order].astype(np.float64) for factor in point)
    lengths = np.copysign(np.linalg.norm(components, axis=1), components.sum(1))[:, None]
    return (components / lengths).astype(np.float32), (weights * lengths).T.astype(np.float32)


def _energy(components: Array, weights: Array) -> Array:
    return np.asarray(
        np.square(components, dtype="d").sum(1) * np.square(weights, dtype="d").sum(1)
    )
