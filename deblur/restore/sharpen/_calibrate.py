"""What the last step must know of a kernel: whether it acted on light, and how well it fits."""

import math
from typing import NamedTuple

import numpy as np

from deblur._native import native
from deblur.restore.imaging import Mosaic
from deblur.restore.sharpen._belief import belief_in
from deblur.restore.sharpen._fitted import FITTED
from deblur.restore.sharpen._nonblind import CURVED_FLOOR, Deconvolution, Prior
from deblur.restore.sharpen._observed import Observed
from deblur.restore.sharpen._plan import FIRST_KNEE, Stride
from deblur.restore.sharpen._restore import run
from deblur.restore.survey import Survey

_GAMMA_TOE = 0.03
_SIGMA, _FINE_SIGMA = 1600.0, 30_000.0
_TYPICAL = 0.03  # relative difference between the two tones
_MISFIT_WEIGHT, _BENEFIT = 0.42, 0.6  # beside the edges, and of the doubt
_LEAST_NOISE = 0.004
_SIDE, _KERNELS_A_SIDE, _STEPS = 192, 5, 16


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


def calibrate(survey: Survey, mosaic: Mosaic, reduction: int) -> Blur:
    """From quick deconvolutions of well-chosen grey windows, made `reduction` times smaller.

    The right tone leaves fewer edges, because the wrong one rings. Most cameras blur light, so
    that has the benefit of the doubt unless it fits much worse.
    """
    mosaic, levels = mosaic.trimmed(), survey.photo.levels
    if levels.toe is not None:
        return Blur(mosaic, levels.toe, 0, reduction)
    if mosaic.varies and mosaic.sharp.any():  # the best window would be a sharp one
        return Blur(mosaic, _GAMMA_TOE, FITTED["parts_misfit"], reduction)
    side = max(_SIDE, _KERNELS_A_SIDE * mosaic.size)
    view = survey.view(1 / reduction, side**2, side)
    noise, clipped = max(survey.grey_noise, _LEAST_NOISE), levels.level(levels.ceiling) - 0.01
    toes = None, _GAMMA_TOE
    trials = np.full((len(toes), 2), 1e-12)
    for grey, visible, corner in zip(view.grey(), view.visible, view.corners, strict=True):
        windows = (Observed(grey[None], visible, toe, clipped) for toe in toes)
        trials += [_trial(each, mosaic.seen_from(*corner), noise) for each in windows]
    trials /= len(view.corners)
    # A few lamps can make either ratio huge, so large ones count by their logarithm.
    edges, misfit = np.arcsinh(np.log(trials[1] / trials[0]) / _TYPICAL)
    curved = (1 + math.tanh(_BENEFIT - edges - _MISFIT_WEIGHT * misfit)) / 2
    best = int(curved > 0.5)
    return Blur(mosaic, toes[best], float(trials[best, 1]), reduction, curved=curved)


def _trial(observed: Observed, mosaic: Mosaic, noise: float) -> tuple[float, float]:
    """The edges that a deconvolution has, and the deviation that it leaves."""
    # With one floor under the metric, both tones converge alike.
    problem, sigma = Deconvolution(observed, mosaic, CURVED_FLOOR), _SIGMA * _LEAST_NOISE / noise
    weights = 1.5 * noise**2 * 8 ** np.linspace(1, 0, _STEPS, endpoint=False)
    strides = [Stride([Prior(weight, sigma)], FIRST_KNEE) for weight in weights.tolist()]
    point = run(problem, problem.start(), strides).point
    residual = problem.residual(point)
    believed = observed.visible * belief_in(problem, point, noise)
    edges = native.edge_penalty(problem.picture(point)[0].clip(0, 1), _FINE_SIGMA, True)
    return edges, 1.25 * float((np.abs(residual) * believed).sum() / (believed.sum() + 1e-12))
