"""How wide a blur is, and whether there is one at all, from the picture's sharpness alone."""

import math
from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array
from deblur.restore.fitted import MODELS
from deblur.restore.measure import Edges, Overall, Sharpness, Survey

PIXEL_VARIANCE = 0.16  # about the variance of the area that one gathers from
_SOFT = 3.0  # pixels of softness


class DirectionFeatures(NamedTuple):
    """What the model `oval` sees of one direction."""

    along: Edges
    mean: Edges  # over all directions
    overall: Overall

    @classmethod
    def of_all(cls, sharpness: Sharpness) -> list[Self]:
        mean = Edges(*np.mean(sharpness.edges, 0))
        return [cls(along, mean, sharpness.overall) for along in sharpness.edges]


class PictureFeatures(NamedTuple):
    """What the models `width`, `softness` and `first_look` see. No mirror or turn changes it."""

    least: Edges  # over the directions
    most: Edges
    overall: Overall

    @classmethod
    def of(cls, sharpness: Sharpness) -> Self:
        edges = np.array(sharpness.edges)
        return cls(Edges(*edges.min(0)), Edges(*edges.max(0)), sharpness.overall)


class Width(NamedTuple):
    """In the picture's own pixels."""

    spread: float  # of the blur, if there is one, as `kernels.spread` measures it
    oval: Array  # its covariance, if it is mild
    odds: float  # the log odds that there is one all over, beyond ordinary softness
    softness: float  # the width of all that softens the sharpest part: near 1 if nothing does
    picture: PictureFeatures  # what all that was read from,
    zoom: float  # and at which scale

    @classmethod
    def of(cls, sharpness: Sharpness) -> Self:
        picture, zoom = PictureFeatures.of(sharpness), sharpness.zoom
        logs = [MODELS["oval"](each) for each in DirectionFeatures.of_all(sharpness)]
        oval = covariance_of(np.exp(2 * np.array(logs))) / zoom**2
        spread = math.exp(MODELS["width"](picture)) / zoom
        return cls(spread, oval, MODELS["first_look"](picture), _softness(picture), picture, zoom)

    @property
    def is_soft(self) -> bool:
        return self.softness > _SOFT


def softness_of(survey: Survey) -> float:
    """`Width.softness`, and no more."""
    return _softness(PictureFeatures.of(Sharpness.of(survey)))


def _softness(picture: PictureFeatures) -> float:
    return max(1, math.exp(MODELS["softness"](picture)))


def covariance_of(variances: Array) -> Array:
    """By least squares, from the variances along DIRECTIONS, which include a pixel's own."""
    across, falling, down, rising = variances
    uneven = np.array([[down - across, falling - rising], [falling - rising, across - down]])
    lengths, axes = np.linalg.eigh(variances.mean() * np.eye(2) + uneven / 2)
    return np.asarray(axes * np.maximum(lengths - PIXEL_VARIANCE, PIXEL_VARIANCE) @ axes.T)
