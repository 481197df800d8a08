"""Calibrating a blur: whether it acted on light or on the encoded values, and how well it fits.

No real blur is exactly one convolution, and a deconvolution that trusts its kernel too far rings.
"""

import math
from dataclasses import replace

import numpy as np

from deblur._threads import Map
from deblur.restore.estimate._response_trials import ResponseTrials
from deblur.restore.fitted import DECONVOLVE, MODELS, chance
from deblur.restore.measure import Survey
from deblur.restore.model import CAMERA, LINEAR, BlurEstimate, SquareRootResponse

_MILD_OFFSET = 0.6
_IN_DOUBT = 0.5, 0.85  # the chances between which the response goes from mild to a camera's


def calibrate(survey: Survey, estimate: BlurEstimate, pool: Map) -> BlurEstimate:
    """An estimate that has its field, with its response and its misfit."""
    assert estimate.field is not None
    if known := survey.photo.levels.response:
        return replace(estimate, response=known)
    if estimate.field.is_partial:  # the best window for a trial would be a sharp one
        return replace(estimate, response=CAMERA, misfit=DECONVOLVE["parts_misfit"])
    trials = ResponseTrials.of(survey, estimate.field, pool)
    return with_response(estimate, trials, MODELS["response"](trials.features()))


def with_response(estimate: BlurEstimate, trials: ResponseTrials, odds: float) -> BlurEstimate:
    """`odds` is the log odds that the blur acted on light. In doubt, a milder curve errs least."""
    varies = estimate.field is not None and len(estimate.field.kernels) > 1
    on_light, doubt = chance(odds), DECONVOLVE["field_misfit"] if varies else 1
    if on_light < _IN_DOUBT[0]:
        return replace(estimate, response=LINEAR, misfit=doubt * trials.encoded.misfit)
    offset = math.exp(np.interp(on_light, _IN_DOUBT, np.log([_MILD_OFFSET, CAMERA.offset])))
    misfit = doubt * trials.light.misfit
    if estimate.is_refined:  # on this picture, so it errs by more than its misfit shows
        offset = max(offset, DECONVOLVE["estimated_offset"])
        misfit *= DECONVOLVE["estimated_misfit"] ** on_light
    return replace(estimate, response=SquareRootResponse(offset), misfit=misfit)
