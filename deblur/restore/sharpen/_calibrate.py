"""What the last step must know of a kernel: whether it acted on light, and how well it fits."""

import math
from typing import NamedTuple

import numpy as np

from deblur._native import native
from deblur.restore.imaging import Mosaic
from deblur.restore.sharpen._belief import belief_in
from deblur.restore.sharpen._fitted import FITTED, TONE
from deblur.restore.sharpen._nonblind import CURVED_FLOOR, Deconvolution, Prior
from deblur.restore.sharpen._observed import Observed
from deblur.restore.sharpen._plan import FIRST_KNEE, Stride
from deblur.restore.sharpen._restore import run
from deblur.restore.survey import Survey

GAMMA_TOE, _MILD_TOE = 0.03, 0.6
_IN_DOUBT = 0.4, 0.85  # the chances between which the toe goes from mild to a camera's
_SIGMA, _FINE_SIGMA = 1600.0, 30_000.0
_TYPICAL, _TYPICAL_LEAN = 0.03, 0.3  # the first is a relative difference between the two tones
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
    """Where the tone is in doubt, a curve between the two errs least."""
    mosaic, levels = mosaic.trimmed(), survey.photo.levels
    if levels.toe is not None:
        return Blur(mosaic, levels.toe, 0, reduction)
    if mosaic.varies and mosaic.sharp.any():  # the best window would be a sharp one
        return Blur(mosaic, GAMMA_TOE, FITTED["parts_misfit"], reduction)
    straight, bent = trials(survey, mosaic, reduction)
    odds = sum(TONE[name] * value for name, value in tone_evidence(straight, bent).items())
    curved = (1 + math.tanh(odds / 2)) / 2
    if curved < _IN_DOUBT[0]:
        return Blur(mosaic, None, straight.misfit, reduction, curved=curved)
    toe = math.exp(np.interp(curved, _IN_DOUBT, np.log([_MILD_TOE, GAMMA_TOE])))
    return Blur(mosaic, toe, bent.misfit, reduction, curved=curved)


class Trial(NamedTuple):
    """What a quick deconvolution in one tone comes to."""

    edges: float  # how many it has
    misfit: float  # the deviation that it leaves
    lean: float  # of its change to the picture: -1 if that only darkens, and 1 if it only lightens


def trials(survey: Survey, mosaic: Mosaic, reduction: int) -> tuple[Trial, Trial]:
    """With no tone curve and with one, on grey windows made `reduction` times smaller."""
    side, levels = max(_SIDE, _KERNELS_A_SIDE * mosaic.size), survey.photo.levels
    view = survey.view(1 / reduction, side**2, side)
    noise, clipped = max(survey.grey_noise, _LEAST_NOISE), levels.level(levels.ceiling) - 0.01

    def mean(toe: float | None) -> Trial:
        each = [
            _trial(Observed(grey[None], visible, toe, clipped), mosaic.seen_from(*corner), noise)
            for grey, visible, corner in zip(view.grey(), view.visible, view.corners, strict=True)
        ]
        return Trial(*(np.mean(each, 0) + 1e-12).tolist())

    return mean(None), mean(GAMMA_TOE)


def tone_evidence(straight: Trial, bent: Trial) -> dict[str, float]:
    """The wrong tone rings, and so leaves more edges, and fits worse.

    But under a curve dark print converges slowly, and seems to do both. The lean makes up for that.
    A few lamps can make any of these huge, so large ones count by their logarithm.
    """
    return {
        "bias": 1.0,
        "edges": math.asinh(math.log(bent.edges / straight.edges) / _TYPICAL),
        "misfit": math.asinh(math.log(bent.misfit / straight.misfit) / _TYPICAL),
        "lean": math.asinh(straight.lean / _TYPICAL_LEAN),
    }


def _trial(observed: Observed, mosaic: Mosaic, noise: float) -> Trial:
    # With one floor under the metric, both tones converge more alike.
    problem, sigma = Deconvolution(observed, mosaic, CURVED_FLOOR), _SIGMA * _LEAST_NOISE / noise
    weights = 1.5 * noise**2 * 8 ** np.linspace(1, 0, _STEPS, endpoint=False)
    strides = [Stride([Prior(weight, sigma)], FIRST_KNEE) for weight in weights.tolist()]
    point = run(problem, problem.start(), strides).point
    residual, picture = problem.residual(point), problem.picture(point)[0].clip(0, 1)
    believed = observed.visible * belief_in(problem, point, noise)
    change = picture - observed.planes[0]
    return Trial(
        edges=native.edge_penalty(picture, _FINE_SIGMA, True),
        misfit=1.25 * float((np.abs(residual) * believed).sum() / (believed.sum() + 1e-12)),
        lean=float((change * np.abs(change)).sum() / (np.square(change).sum() + 1e-12)),
    )
