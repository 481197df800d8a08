"""What the last step must know of a kernel: whether it acted on light, and how well it fits."""

import math
from typing import NamedTuple

import numpy as np

from deblur._native import native
from deblur._typing import Array
from deblur.optim import Stop, solve
from deblur.restore.imaging import kernels
from deblur.restore.sharpen._belief import belief_in
from deblur.restore.sharpen._nonblind import Deconvolution, Observed, Prior
from deblur.restore.sharpen._restore import CURVED_FLOOR, FIRST_KNEE, METHOD
from deblur.restore.survey import Survey

_GAMMA_TOE = 0.03
_SIGMA, _FINE_SIGMA = 1600.0, 30_000.0
_TYPICAL = 0.03  # relative difference between the two tones
_MISFIT_WEIGHT, _BENEFIT = 0.42, 0.6  # beside the edges, and of the doubt
_LEAST_NOISE = 0.004
_SIDE, _KERNELS_A_SIDE, _STEPS = 192, 5, 16


class Blur(NamedTuple):
    """A kernel for the picture made `reduction` times smaller, and the tone curve's toe.

    `misfit` is the level of what it leaves unexplained in the picture's grey: noise, and the
    errors of the model. No real blur is exactly one convolution, and a deconvolution that trusts
    it too far rings. Only a `share` of the change is made where the kernel is in doubt.
    """

    kernel: Array
    toe: float | None = None
    misfit: float = 0.0
    reduction: int = 1
    share: float = 1.0
    curved: float = 1.0  # how likely it is that the blur acted on light, from 0 to 1


def calibrate(survey: Survey, kernel: Array, zoom: float) -> Blur:
    """From quick deconvolutions of one well-chosen grey window, by a kernel at the scale `zoom`.

    The right tone leaves fewer edges, because the wrong one rings. Most cameras blur light, so
    that has the benefit of the doubt unless it fits much worse.
    """
    kernel, levels = kernels.trim(kernel), survey.photo.levels
    reduction = round(1 / zoom)
    if levels.toe is not None:
        return Blur(kernel, levels.toe, 0, reduction)
    side = max(_SIDE, _KERNELS_A_SIDE * len(kernel))
    view = survey.view(zoom, side**2, side)
    noise, clipped = max(survey.grey_noise, _LEAST_NOISE), levels.level(levels.ceiling) - 0.01
    toes = None, _GAMMA_TOE
    windows = (Observed(view.grey()[:1], view.visible[0], toe, clipped) for toe in toes)
    trials = np.array([_trial(each, kernel, noise) for each in windows]) + 1e-12
    # A few lamps can make either ratio huge, so large ones count by their logarithm.
    edges, misfit = np.arcsinh(np.log(trials[1] / trials[0]) / _TYPICAL)
    curved = (1 + math.tanh(_BENEFIT - edges - _MISFIT_WEIGHT * misfit)) / 2
    best = int(curved > 0.5)
    return Blur(kernel, toes[best], float(trials[best, 1]), reduction, curved=curved)


def _trial(observed: Observed, kernel: Array, noise: float) -> tuple[float, float]:
    """The edges that a deconvolution has, and the deviation that it leaves."""
    problem = Deconvolution(observed, kernel, CURVED_FLOOR)
    problem.knee = FIRST_KNEE

    def anneal(step: int) -> None:
        weight = 1.5 * 8 ** (1 - step / _STEPS) * noise**2
        problem.priors = [Prior(weight, _SIGMA * _LEAST_NOISE / noise)]

    anneal(0)
    stop = Stop(_STEPS, check_every=_STEPS)
    point = solve(problem, problem.start(), METHOD, stop=stop, restart=None, anneal=anneal).point
    residual = problem.residual(point)
    believed = observed.visible * belief_in(problem, point, noise)
    edges = native.edge_penalty(problem.picture(point)[0].clip(0, 1), _FINE_SIGMA, True)
    return edges, 1.25 * float((np.abs(residual) * believed).sum() / (believed.sum() + 1e-12))
