"""The coefficients of images, for components that are known."""

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array
from deblur.factor._matrix import Matrix
from deblur.factor._problem import Factorisation, Penalty
from deblur.optim import History, Inertia, Method, Metric, Stop, solve

_METHOD = Method(Metric(), inertia=Inertia.momentum(0.5))
_SWEEPS = 200
_PRIOR = 0.06  # its weight where all is hidden


def fit_coefficients(
    components: Array, matrix: Matrix, known: Array | None, *, signed: bool
) -> tuple[Array, History]:
    """On the matrix's scale. All images get the same sweeps, so none depends on its company."""
    if matrix.shape[1] != components.shape[1]:
        raise InputError(
            f"these images have {matrix.shape[1]} pixels and the basis has {components.shape[1]}; "
            "resize them to match"
        )
    problem = Factorisation(matrix.as_if_whole(), (Penalty(not signed), Penalty(not signed)))
    start = (
        np.asarray(components, matrix.dtype),
        np.zeros((len(components), matrix.shape[0]), matrix.dtype),
    )
    found = solve(problem, start, [None, _METHOD], stop=Stop(_SWEEPS, check_every=_SWEEPS))
    coefficients = found.point[1].T
    known = coefficients if known is None else known
    return refit_to_visible(coefficients, components, matrix, known, signed=signed), found.history


def refit_to_visible(
    coefficients: Array, components: Array, matrix: Matrix, known: Array, *, signed: bool
) -> Array:
    """Anew for each image with hidden pixels, under a Gaussian prior from `known` coefficients.

    A component may be wholly hidden, and then only its company in other images tells of it. The
    prior has their second moments about zero, so that it holds in any units.
    """
    if matrix.hidden is None:
        return coefficients
    from scipy import linalg, optimize

    components, known = components.astype(float), known / (np.abs(known).max() or 1)
    moments, unit = known.T.astype(float) @ known + 1e-30, np.eye(len(components))
    precision = np.linalg.inv(len(unit) * moments / moments.trace() + 1e-4 * unit)
    whole, coefficients = components @ components.T + 1e-9 * unit, coefficients.copy()
    for image in np.flatnonzero(matrix.hidden.any(1)).tolist():
        hidden = matrix.hidden[image]
        unseen = components[:, hidden]
        root = linalg.cholesky(whole - unseen @ unseen.T + _PRIOR * hidden.mean() * precision)
        sums = components @ (matrix.rows([image])[0] * ~hidden)
        target = linalg.solve_triangular(root, sums, "T")
        coefficients[image] = (
            linalg.solve_triangular(root, target)
            if signed
            else optimize.nnls(root, target, maxiter=100 * len(unit))[0]
        )
    return coefficients
