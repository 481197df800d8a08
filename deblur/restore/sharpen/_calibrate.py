"""What the last step must know of a kernel: whether it acted on light, and how well it fits."""

import math
from typing import NamedTuple

import numpy as np

from deblur.restore.imaging import Map, Mosaic
from deblur.restore.sharpen._fitted import FITTED, TONE
from deblur.restore.sharpen._trials import GAMMA_TOE, Trials, tried
from deblur.restore.survey import Survey

_MILD_TOE = 0.6
_IN_DOUBT = 0.4, 0.85  # the chances between which the toe goes from mild to a camera's


class Blur(NamedTuple):
    """Kernels for the picture made `reduction` times smaller, and the tone curve's toe.

    `misfit` is the level of what it leaves unexplained in the picture's grey: noise, and the
    errors of the model. No real blur is exactly one convolution, and a deconvolution that trusts
    it too far rings. Only a `share` of the change is made where the kernel is in doubt.
    """

    mosaic: Mosaic
    toe: float | None = None
    misfit: float = 0.0
    reduction: int = 1
    share: float = 1.0
    curved: float = 1.0  # how likely it is that the blur acted on light, from 0 to 1


def calibrate(survey: Survey, mosaic: Mosaic, reduction: int, each: Map) -> Blur:
    """Where the tone is in doubt, a curve between the two errs least."""
    mosaic, levels = mosaic.trimmed(), survey.photo.levels
    if levels.toe is not None:
        return Blur(mosaic, levels.toe, 0, reduction)
    if mosaic.varies and mosaic.sharp.any():  # the best window would be a sharp one
        return Blur(mosaic, GAMMA_TOE, FITTED["parts_misfit"], reduction, FITTED["parts_share"])
    trials = Trials.of(survey, mosaic, reduction, each)
    odds = sum(TONE[name] * value for name, value in trials.evidence().items())
    curved = (1 + math.tanh(odds / 2)) / 2
    doubt = FITTED["field_misfit"] if mosaic.varies else 1
    if curved < _IN_DOUBT[0]:
        return Blur(mosaic, None, doubt * trials.straight.misfit, reduction, curved=curved)
    toe = math.exp(np.interp(curved, _IN_DOUBT, np.log([_MILD_TOE, GAMMA_TOE])))
    return Blur(mosaic, toe, doubt * trials.bent.misfit, reduction, curved=curved)


def refitted(blur: Blur, survey: Survey, mosaic: Mosaic, each: Map) -> Blur:
    """With one kernel that is much like its own. The tone stays, and the misfit is taken again."""
    mosaic, tone = mosaic.trimmed(), "straight" if blur.toe is None else "bent"
    (trial,) = tried(survey, mosaic, blur.reduction, each, [tone])
    return blur._replace(mosaic=mosaic, misfit=trial.misfit)
