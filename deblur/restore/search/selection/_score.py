"""Ranking the candidates of one view."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from deblur.restore.fitted import MODELS, as_rows
from deblur.restore.imaging import Map, kernels
from deblur.restore.search.generators import Candidate, Source
from deblur.restore.search.selection._trial import Fit, Shape, Trials

_OUTLINE = 16  # pixels


class Origin(NamedTuple):
    """True for a candidate's source."""

    compact: bool
    encoded: bool
    extended: bool
    saturated: bool
    trajectory: bool
    streak: bool
    disk: bool
    line: bool
    oval: bool
    rotation: bool

    @classmethod
    def of(cls, source: Source) -> "Origin":
        return cls(**{each.value: each is source for each in Source})


class CandidateFeatures(NamedTuple):
    """What the model `score` sees."""

    origin: Origin
    shape: Shape
    fit: Fit
    agreement: float  # its likeness to the nearest candidate of another source
    streaks: float  # the logarithm of how far the highlights' streaks resemble it
    excess: float  # the logarithm of its spread over the measured one
    surprise: float  # and the square of that


class Scored(NamedTuple):
    candidate: Candidate
    features: CandidateFeatures
    score: float


def compared(
    candidates: list[Candidate], trials: Trials, spread: float, each: Map
) -> list[CandidateFeatures]:
    """`spread` is the one that was measured, in the picture's own pixels."""

    def features(one: Candidate) -> CandidateFeatures:
        shape, fit = trials.of_kernel(one.kernel)
        excess = shape.spread - math.log(spread * one.zoom + 0.5)
        support = agreement(one, candidates), math.log(trials.streaks.support(one.kernel) + 0.1)
        return CandidateFeatures(Origin.of(one.source), shape, fit, *support, excess, excess**2)

    return list(each(features, candidates))


def ranked(candidates: list[Candidate], features: list[CandidateFeatures]) -> list[Scored]:
    """The best first."""
    scores = MODELS["score"].predict(as_rows(features)).tolist()
    return sorted(map(Scored, candidates, features, scores), key=lambda each: -each.score)


def agreement(one: Candidate, candidates: Sequence[Candidate]) -> float:
    """Two long, thin trajectories overlap little, however near, so they are compared in outline."""
    others = [other for other in candidates if other.source is not one.source]
    zoom = min(others[0].zoom, one.zoom * _OUTLINE / kernels.length(one.kernel))
    ours = one.at(zoom).kernel
    return max(kernels.likeness(ours, other.at(zoom).kernel) for other in others)
