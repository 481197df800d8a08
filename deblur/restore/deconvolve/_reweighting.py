"""Inlier weights. A stamp, a watermark or a part that is sharp was not blurred."""

import numpy as np

from deblur._typing import Array
from deblur.optim import Point
from deblur.restore.arrays import dilate, local_mean
from deblur.restore.deconvolve._problem import Deconvolution
from deblur.restore.fitted import DECONVOLVE

_RIPPLE = 0.1  # JPEG takes up to this from a clipped pixel
_FINE, _NEAR, _AROUND, _LETTER = 1.2, 2.0, 8.0, 12.0  # pixels
_FEW = 0.03  # of the pixels within a letter's reach


def inlier_weights(problem: Deconvolution, point: Point, misfit: float) -> Array:
    """For each pixel, from 1 down to 0 where the fine detail around it is left unexplained.

    A stamp's detail stays in the residual, or is drawn by ringing. A highlight's streak is as
    fine, and some stays too, but the picture that explains it is no busier than it was.
    """
    data, residual = problem.data, problem.residual(point)
    nearly_clipped = data.planes > data.ceiling - _RIPPLE
    residual = np.where(nearly_clipped, np.minimum(residual, 0), residual)

    def fine(*pictures: Array) -> Array:
        greys = np.stack([each.mean(0) for each in pictures])
        return np.asarray((greys - local_mean(greys, _FINE)) * data.weights)

    given = fine(residual, data.planes)
    left, detail = local_mean(np.square(given), _NEAR)
    allowed = np.float32(DECONVOLVE["tolerance"] * misfit) ** 2
    excess = left / (allowed + DECONVOLVE["calm_share"] * detail)
    sure = (left > allowed + DECONVOLVE["ringing_share"] * detail) & (
        detail > DECONVOLVE["ink"] ** 2
    )
    if sure.any():
        result = fine(problem.picture(point).clip(None, data.ceiling))
        busy = local_mean(np.abs([given[1], result[0]]), _AROUND)
        before, after = busy + np.float32(0.3 * misfit)
        ringing = (after / before - DECONVOLVE["busier"]).clip(0, 1)
        # No kernel explains the surroundings of a highlight well either.
        lit = nearly_clipped.any(0).astype(left.dtype)[None]
        sure &= (ringing > 0.5) & (local_mean(lit, _AROUND)[0] < _FEW)
    if sure.any():
        # Marks come together, so beside a sure one far less evidence will do.
        marks = sure.astype(left.dtype)[None]
        beside = (local_mean(marks, _LETTER)[0] / _FEW).clip(0, 1) * ringing
        slight = left / (np.float32(1.2 * misfit) ** 2 + _FEW * detail)
        excess = np.maximum(excess, beside * slight)
    return np.asarray(1 / (1 + np.square(np.square(np.square(dilate(excess.clip(0, 100)))))))
