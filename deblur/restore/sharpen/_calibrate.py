"""What the deconvolution must know of a kernel: whether it acted on light, and how well it fits."""

import math
from typing import NamedTuple, Self

import numpy as np

from deblur.restore.fitted import MODELS, SHARPEN, chance
from deblur.restore.imaging import Map, Mosaic
from deblur.restore.sharpen._trials import GAMMA_TOE, Trials
from deblur.restore.survey import Survey

_MILD_TOE = 0.6
_IN_DOUBT = 0.5, 0.85  # the chances between which the toe goes from mild to a camera's


class Blur(NamedTuple):
    """Kernels for the picture made `reduction` times smaller, and the camera response's toe.

    `misfit` is the level of what it leaves unexplained in the picture's grey: noise, and the
    errors of the model. No real blur is exactly one convolution, and a deconvolution that trusts
    it too far rings. Only the share `amount` of the change is made where the kernel is in doubt.
    """

    mosaic: Mosaic
    toe: float | None = None
    misfit: float = 0.0
    reduction: int = 1
    amount: float = 1.0
    in_light: float = 1.0  # how likely it is that the blur acted on light, from 0 to 1


class Calibration(NamedTuple):
    """What some trials show of kernels for the picture made `reduction` times smaller."""

    mosaic: Mosaic
    reduction: int
    trials: Trials

    @classmethod
    def of(cls, survey: Survey, mosaic: Mosaic, reduction: int, each: Map) -> Self:
        return cls(
            mosaic := mosaic.trimmed(), reduction, Trials.of(survey, mosaic, reduction, each)
        )

    @property
    def odds(self) -> float:
        """The log odds that the blur acted on light."""
        return MODELS["response"](self.trials.features())

    def blur(self, odds: float) -> Blur:
        """Where the response is in doubt, a curve between the two errs least."""
        in_light, doubt = chance(odds), SHARPEN["field_misfit"] if self.mosaic.varies else 1
        toe, trial = None, self.trials.encoded
        if in_light >= _IN_DOUBT[0]:
            toe = math.exp(np.interp(in_light, _IN_DOUBT, np.log([_MILD_TOE, GAMMA_TOE])))
            trial = self.trials.light
        return Blur(self.mosaic, toe, doubt * trial.misfit, self.reduction, in_light=in_light)


def calibrate(survey: Survey, mosaic: Mosaic, reduction: int, each: Map) -> Blur:
    mosaic, levels = mosaic.trimmed(), survey.photo.levels
    if levels.toe is not None:
        return Blur(mosaic, levels.toe, 0, reduction)
    if mosaic.varies and mosaic.sharp.any():  # the best window would be a sharp one
        return Blur(mosaic, GAMMA_TOE, SHARPEN["parts_misfit"], reduction, SHARPEN["parts_share"])
    found = Calibration.of(survey, mosaic, reduction, each)
    return found.blur(found.odds)
