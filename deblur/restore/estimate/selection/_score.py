"""Ranking the candidates of one view."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deblur._threads import Map
from deblur._typing import Array
from deblur.restore.arrays import kernels
from deblur.restore.estimate.generators import GENERATORS
from deblur.restore.estimate.selection._trial import Fit, Shape, Trials
from deblur.restore.fitted import MODELS, as_rows
from deblur.restore.model import BlurEstimate

_OUTLINE = 16  # pixels


class CandidateFeatures(NamedTuple):
    """What the model `score` sees."""

    origin: dict[str, bool]
    shape: Shape
    fit: Fit
    agreement: float  # its likeness to the nearest candidate of another source
    streaks: float  # the logarithm of how far the highlights' streaks resemble it
    excess: float  # the logarithm of its spread over the measured one
    surprise: float  # and the square of that


def examine_candidates(
    candidates: list[BlurEstimate], trials: Trials, spread: float, pool: Map
) -> list[BlurEstimate]:
    """With their features. `spread` is the one that was measured, in the picture's own pixels."""

    def examine(one: BlurEstimate) -> BlurEstimate:
        shape, fit = trials.of_kernel(one.kernel)
        excess = shape.spread - math.log(spread * one.zoom + 0.5)
        support = agreement(one, candidates), math.log(trials.streaks.support(one.kernel) + 0.1)
        features = CandidateFeatures(origin_of(one), shape, fit, *support, excess, excess**2)
        return replace(one, features=features)

    return list(pool(examine, candidates))


def rank_candidates(candidates: list[BlurEstimate]) -> list[BlurEstimate]:
    return rank(candidates, MODELS["score"].predict(as_rows([c.features for c in candidates])))


def rank(estimates: list[BlurEstimate], scores: Array) -> list[BlurEstimate]:
    """With those scores, the best first."""
    order = np.argsort(-scores, stable=True)
    return [replace(estimates[n], score=float(scores[n])) for n in order]


def origin_of(estimate: BlurEstimate) -> dict[str, bool]:
    """True for its generator, or for "rotation"."""
    names = *(each.name for each in GENERATORS), "rotation"
    return {name: name == estimate.source.name for name in names}


def agreement(one: BlurEstimate, candidates: Sequence[BlurEstimate]) -> float:
    """Two long, thin trajectories overlap little, however near, so they are compared in outline."""
    others = [other for other in candidates if other.source.name != one.source.name]
    zoom = min(others[0].zoom, one.zoom * _OUTLINE / kernels.length(one.kernel))
    ours = one.at(zoom).kernel
    return max(kernels.likeness(ours, other.at(zoom).kernel) for other in others)
