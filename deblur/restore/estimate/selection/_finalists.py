"""The features of the finalists, and the gain that they predict."""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from deblur._threads import Map
from deblur._typing import Array
from deblur.restore.arrays import kernels, shapes
from deblur.restore.estimate.selection._score import agreement, origin_of
from deblur.restore.estimate.selection._trial import Fit, Shape, Trials
from deblur.restore.estimate.selection._width import Width
from deblur.restore.fitted import MODELS, as_rows
from deblur.restore.model import BlurEstimate, fit_moments


class Support(NamedTuple):
    """What the search itself says of a finalist."""

    refined: bool
    lag: float  # of its start's score behind the best
    score: float  # and that score itself, compressed
    stability: float  # its likeness to its start
    disagreement_with_start: float  # the logarithm of what that lacks of 1
    agreement: float  # its likeness to the nearest candidate of another source
    disagreement_with_rivals: float  # likewise
    streaks: float  # how far the highlights' streaks resemble it
    disagreement_with_windows: float  # of a rotation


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


class Form(NamedTuple):
    """How far its kernel is from the round, smooth one that any lens leaves. All are logarithms."""

    length: float  # its deviation along its major axis, in the picture's own pixels
    breadth: float  # and across
    unlike_oval: float
    unlike_disk: float
    skew: float  # how unlike it is to itself, turned by half a circle

    @classmethod
    def of(cls, estimate: BlurEstimate) -> Self:
        kernel = kernels.trim(estimate.kernel)
        covariance = kernels.covariance(kernel) + 0.05 * np.eye(2)
        deviations = np.sqrt(np.linalg.eigvalsh(covariance)[::-1]) / estimate.zoom
        others = shapes.oval(covariance), fit_moments("disk", kernel).kernel(), kernel[::-1, ::-1]
        unlike = [1.003 - kernels.likeness(kernel, other) for other in others]
        return cls(*np.log([*deviations, *unlike]).tolist())


class FinalistFeatures(NamedTuple):
    """All that is measured of one."""

    origin: dict[str, bool]
    shape: Shape
    fit: Fit
    support: Support
    extent: Extent
    conditions: Conditions


class ChoiceFeatures(NamedTuple):
    """What the model `gain` sees.

    A disk, a line or an oval has few numbers to fit with, so the same trial says something else
    of it. And the sweep that speaks against one kernel speaks for a rotation. So the middle fields
    repeat some features, to be weighed again, and are zero for the other finalists.
    """

    finalist: FinalistFeatures
    shape_fit: Fit
    shape_support: Support
    shape_extent: Extent
    rotation_extent: Extent
    disk_fit: Fit
    form: Form

    @classmethod
    def of(cls, own: FinalistFeatures, estimate: BlurEstimate) -> Self:
        is_shape = bool(estimate.source.family)
        fit, support, extent = (
            np.multiply(each, is_shape) for each in (own.fit, own.support, own.extent)
        )
        turned = Extent(*np.multiply(own.extent, estimate.poses.rotates))
        disk = Fit(*np.multiply(own.fit, estimate.source.family == "disk"))
        return cls(
            own, Fit(*fit), Support(*support), Extent(*extent), turned, disk, Form.of(estimate)
        )


def examine_finalists(
    finalists: list[BlurEstimate],
    ranking: list[BlurEstimate],
    width: Width,
    sweep: float,
    trials: Trials,
    pool: Map,
) -> list[BlurEstimate]:
    """With their `ChoiceFeatures`."""
    view, overall = trials.view, width.picture.overall
    parts = (each[1] for each in (overall.sharpest_part, overall.usual_part, overall.unevenness))
    whole = overall.noise, overall.contrast, overall.clipped, overall.pixels
    conditions = Conditions(abs(trials.squareness), *whole, *parts)

    def examine(own: BlurEstimate) -> BlurEstimate:
        start, poses = own.start or own, own.at(view.zoom).poses
        shape, fit = trials.of_poses(poses)
        stability = kernels.likeness(own.at(start.zoom).kernel, start.kernel)
        near = agreement(own, ranking)
        support = Support(
            own.is_refined,
            math.asinh(ranking[0].score - start.score),
            math.asinh(start.score),
            stability,
            math.log(1.01 - stability),
            near,
            math.log(1.01 - near),
            trials.streaks.support(poses.kernel),
            own.window_disagreement,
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
        measured = FinalistFeatures(origin_of(own), shape, fit, support, extent, conditions)
        return replace(own, features=ChoiceFeatures.of(measured, own))

    return list(pool(examine, finalists))


def predict_gains(finalists: list[BlurEstimate]) -> Array:
    """In dB, if the picture is blurred all over."""
    return np.sinh(MODELS["gain"].predict(as_rows([each.features for each in finalists])))
