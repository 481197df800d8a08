"""The factorisation models, each as a problem with a start and our tuning."""

from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from deblur._errors import InputError
from deblur._limits import check_memory
from deblur.factor import _starts
from deblur.factor._matrix import Matrix
from deblur.factor._problem import Factorisation, Penalty
from deblur.optim import SARAH, Inertia, Method, Metric, Point, Restart, Tuning

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Kind: TypeAlias = Literal["sparse-nmf", "sparse-pca", "graph-nmf", "weakly-convex", "doubly-sparse"]
SIGNED = ("sparse-pca", "weakly-convex")
_WEIGHTS = {"sparse-pca": 0.1, "graph-nmf": 100.0, "weakly-convex": 0.05, "doubly-sparse": 0.5}
_NEIGHBOURS = 5
_COPIES = 6  # of both factors, which a fit holds at the least
_STIBPALM = Method(Metric(0.65), SARAH(0.05, 2, loopless=False), Inertia.momentum(0.6, 0.25))
# With a sparsity constraint, inertia lets the objective creep up. So any rise is a restart.
_RESTART = Restart(slack=1e-5, shrink=0.97, limit=200)


class Setup(NamedTuple):
    problem: Factorisation
    start: Point
    tuning: Tuning


def pose(
    matrix: Matrix,
    rank: int,
    kind: Kind,
    nonzero: float,
    weight: float | None,
    seed: int,
    *,
    printed: bool = False,
) -> Factorisation:
    _check(matrix, rank, kind, nonzero, weight, seed)
    weight, unit = _WEIGHTS.get(kind, 0) if weight is None else weight, not printed
    penalties = {
        "sparse-nmf": (Penalty(nonzero=nonzero), Penalty()),
        "sparse-pca": (Penalty(False, l1=weight), Penalty(False, l1=weight)),
        "graph-nmf": (Penalty(unit=unit), Penalty()),
        "weakly-convex": (
            Penalty(False, l1=weight, concave=0.4 * weight, unit=unit),
            Penalty(False),
        ),
        "doubly-sparse": (Penalty(nonzero=nonzero), Penalty(nonzero=weight)),
    }[kind]
    laplacian = _laplacian(matrix) * np.float32(weight) if kind == "graph-nmf" else None
    return Factorisation(matrix, penalties, laplacian)


def set_up(
    matrix: Matrix,
    rank: int,
    kind: Kind,
    nonzero: float,
    weight: float | None,
    seed: int,
    *,
    printed: bool = False,
) -> Setup:
    problem = pose(matrix, rank, kind, nonzero, weight, seed, printed=printed)
    graph_norm = 0 if problem.laplacian is None else np.linalg.norm(problem.laplacian.data)
    tuning = Tuning(
        problem.lipschitz,
        momentum=(0.7, 0.2),
        kernel=(3, float(np.sqrt(matrix.squared_norm) + graph_norm)),
        stibpalm=(_STIBPALM, _RESTART),
    )
    rng = np.random.default_rng(seed)
    start = (
        _starts.random(problem, rank, rng)
        if kind in SIGNED
        else _starts.regions(problem, rank, rng)
    )
    return Setup(problem, start, tuning)


def _check(
    matrix: Matrix, rank: int, kind: str, nonzero: float, weight: float | None, seed: int
) -> None:
    if kind not in get_args(Kind):
        raise InputError(f"there is no kind {kind!r}; choose {', '.join(get_args(Kind))}")
    if not (isinstance(rank, int | np.integer) and 1 <= rank <= min(matrix.shape)):
        raise InputError(
            f"the rank cannot be {rank} for {matrix.shape[0]} images of {matrix.shape[1]} pixels; "
            f"give a rank from 1 to {min(matrix.shape)}"
        )
    what = f"a rank of {rank} for {matrix.shape[0]:,} images of {matrix.shape[1]:,} pixels"
    check_memory(_COPIES * 4 * int(rank) * sum(matrix.shape), what, "lower it, or shrink them")
    if not 0 < nonzero <= 1:
        raise InputError(f"nonzero cannot be {nonzero}; give a share above 0, up to 1, like 0.25")
    if weight is not None and kind not in _WEIGHTS:
        raise InputError(f"{kind} has no weight; leave it out")
    if weight is not None and not (
        0 < weight <= 1 if kind == "doubly-sparse" else 0 <= weight < 1e30
    ):
        raise InputError(f"the weight of {kind} cannot be {weight}; try {_WEIGHTS[kind]:g}")
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"the seed cannot be {seed}; give a whole number from 0")
    if not matrix.squared_norm:
        raise InputError("the data is all zeros; give images with something in them")


def _laplacian(matrix: Matrix) -> "csr_array":
    """Of the graph that joins each sample to its five nearest, whatever their brightness."""
    from scipy import sparse

    samples = matrix.shape[0]
    count = min(_NEIGHBOURS, samples - 1)
    norms = np.concatenate([np.linalg.norm(rows, axis=1) for _, rows in matrix.chunks()]) + 1e-20
    nearest = []
    for part, rows in matrix.chunks():
        distances = -matrix.weighted_sums(rows, 1, slice(0, matrix.shape[1])) / norms
        np.fill_diagonal(distances[:, part], np.inf)
        nearest.append(np.argpartition(distances, count, axis=1)[:, :count])
    ends = np.repeat(np.arange(samples), count), np.concatenate(nearest).ravel()
    joined = sparse.csr_array((np.ones(len(ends[0]), np.float32), ends), (samples, samples))
    joined = joined.maximum(joined.T)
    return sparse.csr_array(sparse.diags_array(joined.sum(1)) - joined)
