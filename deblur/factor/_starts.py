"""Where a factorisation starts."""

from dataclasses import replace

import numpy as np

from deblur._typing import Array
from deblur.factor._problem import COEFFICIENTS, COMPONENTS, Factorisation
from deblur.optim import Point

_SAMPLE, _SAMPLED_ENTRIES = 400, 5_000_000
_TINY = 1e-12


def random(problem: Factorisation, rank: int, rng: np.random.Generator) -> Point:
    """Uniform factors of equal size, whose product is about as large as the data."""
    lengths = reversed(problem.matrix.shape)
    factors = [rng.random((rank, length), np.float32) for length in lengths]
    factors = [problem.prox(block, factor, 0) for block, factor in enumerate(factors)]
    product = np.sum((factors[0] @ factors[0].T) * (factors[1] @ factors[1].T), dtype="d")
    scale = float(problem.matrix.squared_norm / product) ** 0.25
    if problem.penalties[COMPONENTS].unit:
        return factors[0], factors[1] * scale**2
    return tuple(factor * scale for factor in factors)


def regions(problem: Factorisation, rank: int, rng: np.random.Generator) -> Point:
    """Components that each cover pixels which vary together.

    A sparse component rarely leaves the support that it starts with, so a random one stays poor.
    """
    matrix = problem.matrix
    count = min(_SAMPLE, max(2 * rank, _SAMPLED_ENTRIES // matrix.shape[1]))
    sample = matrix.rows(np.sort(rng.permutation(matrix.shape[0])[:count]))
    likeness = _cluster_pixels(sample, rank, rng)
    shares = np.exp(8 * (likeness - likeness.max(0)))
    components = shares / shares.sum(0) * (sample.mean(0) + 1e-3)
    components = problem.prox(COMPONENTS, components, 0)
    overlaps = components @ components.sum(0)
    weights = matrix.weighted_sums(components, 1, slice(0, matrix.shape[1])) / overlaps[:, None]
    weights = problem.prox(COEFFICIENTS, weights, 0)
    if problem.penalties[COMPONENTS].unit:
        return components, weights
    balance = float(np.linalg.norm(weights) / np.linalg.norm(components)) ** 0.5
    return components * balance, weights / balance


def exchange_component(problem: Factorisation, point: Point) -> Point:
    """The point with its most dispensable component replaced by a part of the worst image."""
    components, weights = (factor.copy() for factor in point)
    gram = (components @ components.T).astype(float)
    precision = np.linalg.inv(gram + (1e-6 * gram.trace() + _TINY) * np.eye(len(gram)))
    # What is lost if the other components' coefficients make up for it as well as they can.
    losses = np.square(weights).sum(1) / precision.diagonal()
    worst = int(problem.matrix.row_errors(weights.T, components).argmax())
    part, spare = residual_component(problem, point, worst), losses.argmin()
    components[spare], weights[spare] = part, np.arange(weights.shape[1]) == worst
    return components, weights


def residual_component(problem: Factorisation, point: Point, image: int) -> Array:
    """As much of an image's residual as one component can hold."""
    rest = problem.matrix.rows([image]) - point[COEFFICIENTS][:, image] @ point[COMPONENTS]
    return np.asarray(replace(problem.penalties[COMPONENTS], unit=False).prox(rest, 0)[0])


def _cluster_pixels(sample: Array, count: int, rng: np.random.Generator) -> Array:
    """Each pixel's correlation with each of `count` centres, by spherical k-means++."""
    profiles = _unit_rows(sample)
    profiles -= profiles.mean(0)
    variation = np.linalg.norm(profiles, axis=0)
    profiles /= variation + _TINY
    likeness = np.zeros((count, sample.shape[1]), sample.dtype)
    for centre in likeness:
        odds = np.square((1 - likeness.max(0)) * variation, dtype=float) + _TINY
        centre[:] = profiles[:, rng.choice(len(odds), p=odds / odds.sum())] @ profiles
    for _ in range(4):
        members = (likeness == likeness.max(0)) * variation
        likeness = _unit_rows(members @ profiles.T) @ profiles
    return likeness


def _unit_rows(rows: Array) -> Array:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + _TINY))
