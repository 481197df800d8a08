"""Robust reweighting: a pixel counts for less where the model cannot explain its surroundings."""

import numpy as np

from deblur._typing import Array, Pixels
from deblur.optim import Point
from deblur.restore.arrays import dilate, local_mean
from deblur.restore.deconvolve._problem import Deconvolution
from deblur.restore.fitted import DECONVOLVE

_RIPPLE = 0.1  # JPEG takes up to this from a clipped pixel
_FEW = 0.03  # of the pixels around
_FINE, _NEAR, _AROUND = 1.2, 2.0, 8.0  # pixels


def inlier_weights(
    errors: Array, detail: Array, level: float, share: float, radius: float
) -> Array:
    """From 1 down to 0 where the squared `errors` within `radius` are more than is allowed.

    That is `level` squared, plus a share of the picture's own squared `detail` there, because a
    slight error in the kernel leaves a residual at every strong edge.
    """
    allowed = np.float32(level) ** 2 + share * local_mean(detail, radius)
    excess = dilate((local_mean(errors, radius) / allowed).clip(0, 100))
    return np.asarray(1 / (1 + np.square(np.square(np.square(excess)))))


def reweigh(problem: Deconvolution, point: Point, misfit: float) -> Array:
    """Low where the picture was not blurred: its fine detail stays in the residual.

    The solver may instead draw such detail by ringing, which makes its result busier than the
    picture. Where that happens round strong detail, a far smaller residual is allowed.
    """
    data, residual = problem.data, problem.residual(point)
    is_clipped = data.planes > data.ceiling - _RIPPLE
    residual = np.where(is_clipped, np.minimum(residual, 0), residual)

    def fine(planes: Array) -> Array:
        grey = planes.mean(0, keepdims=True)
        return np.asarray((grey - local_mean(grey, _FINE)) * data.weights)

    errors, detail = np.square(fine(residual)), np.square(given := fine(data.planes))
    level, share = DECONVOLVE["tolerance"] * misfit, DECONVOLVE["ringing_share"]
    if (sure := local_mean(detail, _NEAR) > DECONVOLVE["ink"] ** 2).any():
        sure &= inlier_weights(errors, detail, level, share, _NEAR) < 0.5
    if sure.any():
        both = np.abs([given[0], fine(problem.picture(point).clip(None, data.ceiling))[0]])
        before, after = local_mean(both, _AROUND) + np.float32(0.3 * misfit)
        rings = (after / before - DECONVOLVE["busier"]).clip(0, 1)
        # No kernel explains the surroundings of clipped pixels well, so those prove nothing.
        sure &= (rings > 0.5) & (_share_around(is_clipped.max(0)[None]) < _FEW)
        errors *= 1 + DECONVOLVE["ringing"] * rings * (_share_around(sure) / _FEW).clip(0, 1)
    return np.asarray(inlier_weights(errors, detail, level, DECONVOLVE["calm_share"], _NEAR)[0])


def _share_around(pixels: Pixels) -> Array:
    return local_mean(pixels.astype(np.float32), _AROUND)
