"""Choosing among the finalists, and how much of the chosen one's change to make."""

import math
from typing import Literal, NamedTuple, Self

import numpy as np

from deblur.restore.fitted import MODELS, as_rows, chance
from deblur.restore.imaging import Map, kernels
from deblur.restore.search.generators import Candidate
from deblur.restore.search.selection._score import Origin, Scored, agreement
from deblur.restore.search.selection._trial import Fit, Shape, Trials
from deblur.restore.search.selection._width import PictureFeatures, Width

OVERSHOOT = 1.25  # lets a logistic curve reach the whole change
_LEAST_GAIN = 0.1  # dB
_UNLIKELY = 0.25  # the chance of a blur under which a picture is called sharp
_SURE = 0.8  # the chance of a blur from which the amount is not lowered for doubt of it


class Finalist(NamedTuple):
    candidate: Candidate
    start: Scored  # what it was refined from, if it was
    discord: float = 0.0  # of a rotation
    is_refined: bool = True


class Support(NamedTuple):
    """What the search itself says of a finalist."""

    refined: bool
    lag: float  # of its start's score behind the best
    score: float  # and that score itself, compressed
    stability: float  # its likeness to its start
    drift: float  # the logarithm of what that lacks
    agreement: float  # its likeness to the nearest candidate of another source
    dissent: float  # the logarithm of what that lacks
    streaks: float  # how far the highlights' streaks resemble it
    discord: float


class Extent(NamedTuple):
    """Of its blur. All but the first two are logarithms."""

    fine_haze: float  # at its own scale
    sweep: float  # how far the probe found that the camera rotated
    fine_spread: float  # at its own scale
    detail: float  # that scale beside the trial's
    variety: float  # its widest kernel beside its narrowest
    excess: float  # its spread beside the measured one
    reach: float  # and beside the picture's side
    zoom: float  # of the trial


class Conditions(NamedTuple):
    """What all finalists share. All but the first are logarithms."""

    squareness: float  # of the scene's edges
    noise: float
    contrast: float
    clipped: float
    pixels: float
    sharpest_part: float
    usual_part: float
    unevenness: float


class FinalistFeatures(NamedTuple):
    """All that is measured of one."""

    origin: Origin
    shape: Shape
    fit: Fit
    support: Support
    extent: Extent
    conditions: Conditions


class ChoiceFeatures(NamedTuple):
    """What the models `gain` and `amount` see.

    A disk, a line or an oval has few numbers to fit with, so the same trial says something else
    of it. And the sweep that speaks against one kernel speaks for a rotation. So all but the first
    field repeat some features, to be weighed again, and are zero for the other finalists.
    """

    finalist: FinalistFeatures
    shape_fit: Fit
    shape_support: Support
    shape_extent: Extent
    rotation_extent: Extent

    @classmethod
    def of(cls, own: FinalistFeatures) -> Self:
        is_shape = own.origin.disk or own.origin.line or own.origin.oval
        fit, support, extent = (
            np.multiply(each, is_shape) for each in (own.fit, own.support, own.extent)
        )
        turned = Extent(*np.multiply(own.extent, own.origin.rotation))
        return cls(own, Fit(*fit), Support(*support), Extent(*extent), turned)


class BlurFeatures(NamedTuple):
    """What the model `blurred` sees."""

    picture: PictureFeatures
    best: FinalistFeatures


class GainFeatures(NamedTuple):
    """What the model `improves` sees."""

    gain: float


class Decision(NamedTuple):
    finalists: list[Finalist]
    gains: list[float]  # that are predicted for each, in dB, if the picture is blurred all over
    blurred: float  # the chance that it is
    amount: float  # the share of the best one's change to make
    confidence: float  # the chance that this improves the picture

    @property
    def gain(self) -> float:
        return max(self.gains)

    @property
    def verdict(self) -> Literal["deblurred", "sharp", "uncertain"]:
        """Under even odds of a blur, a change is expected to gain nothing."""
        if self.blurred < _UNLIKELY:
            return "sharp"
        return "deblurred" if self.blurred >= 0.5 and self.gain >= _LEAST_GAIN else "uncertain"

    @property
    def finalist(self) -> Finalist:
        return self.finalists[self.gains.index(self.gain)]


def examined(
    finalists: list[Finalist],
    ranking: list[Scored],
    width: Width,
    sweep: float,
    trials: Trials,
    each: Map,
) -> list[FinalistFeatures]:
    view, overall = trials.view, width.picture.overall
    candidates = [each.candidate for each in ranking]
    parts = (each[1] for each in (overall.sharpest_part, overall.usual_part, overall.unevenness))
    whole = overall.noise, overall.contrast, overall.clipped, overall.pixels
    conditions = Conditions(abs(trials.squareness), *whole, *parts)

    def features(finalist: Finalist) -> FinalistFeatures:
        own, (start, _, score) = finalist.candidate, finalist.start
        poses = own.at(view.zoom).poses
        shape, fit = trials.of_poses(poses)
        stability = kernels.likeness(own.at(start.zoom).kernel, start.kernel)
        near = agreement(own, candidates)
        support = Support(
            finalist.is_refined,
            math.asinh(ranking[0].score - score),
            math.asinh(score),
            stability,
            math.log(1.01 - stability),
            near,
            math.log(1.01 - near),
            trials.streaks.support(poses.kernel),
            finalist.discord,
        )
        spreads = [kernels.spread(each) + 0.1 for each in poses.around(view.whole)]
        extent = Extent(
            Shape.of(own.kernel).haze,
            sweep,
            math.log(kernels.spread(own.kernel) + 0.5),
            math.log(own.zoom / view.zoom),
            math.log(max(spreads) / min(spreads)),
            shape.spread - math.log(width.spread * view.zoom + 0.5),
            shape.spread - math.log(min(view.whole)),
            math.log(view.zoom),
        )
        return FinalistFeatures(Origin.of(own.source), shape, fit, support, extent, conditions)

    return list(each(features, finalists))


def decided(
    finalists: list[Finalist], features: list[FinalistFeatures], width: Width, prior: float = 0
) -> Decision:
    """`prior` is added to the log odds of a blur."""
    choices = list(map(ChoiceFeatures.of, features))
    gains = np.sinh(MODELS["gain"].predict(as_rows(choices)))
    best = choices[gains.argmax()]
    blurred = chance(MODELS["blurred"](BlurFeatures(width.picture, best.finalist)) + prior)
    improves = chance(MODELS["improves"](GainFeatures(math.asinh(gains.max()))))
    amount = min(1, blurred / _SURE) * min(1, OVERSHOOT * chance(MODELS["amount"](best)))
    return Decision(finalists, gains.tolist(), blurred, amount, blurred * improves)
