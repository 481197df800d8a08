"""Solving one tile of counts on an empty field, such as stars on their sky."""

import numpy as np

from deblur._typing import Array
from deblur.optim import History, Point
from deblur.restore.fitted import SHARPEN
from deblur.restore.imaging import kernels
from deblur.restore.sharpen._nonblind import Deconvolution
from deblur.restore.sharpen._observed import Observed
from deblur.restore.sharpen._plan import Plan
from deblur.restore.sharpen._responses import deconvolution
from deblur.restore.sharpen._restore import run

_FLOOR = 0.2  # under the metric
_DARK = 0.08  # of the pixels


def restore_sky(observed: Observed, plan: Plan, corner: tuple[int, int]) -> tuple[Array, History]:
    """The sky is a lower bound, under which stars shrink to less than pixels can show.

    So the image is taken to be a finer one, slightly softened, as in Magain, Courbin and Sohy
    (1998). A star then stays about a pixel and a half wide.
    """
    mosaic, side = plan.mosaic.seen_from(*corner), SHARPEN["sky_softening"]
    wider = kernels.softened(kernels.resize(mosaic.kernels, mosaic.size + 2), side)
    problem = deconvolution(observed, mosaic._replace(kernels=wider), _FLOOR)
    darkest = observed.darkest - _wings(problem) - float(plan.noise[0]) / 2
    problem.observed = observed._replace(darkest=darkest)
    found = run(problem, problem.start(), plan.counted(), scored=plan.scored)
    toe = observed.toe or 0
    light = kernels.softened(np.square(problem.picture(found.point) + toe), side)
    return np.sqrt((light - _surplus(problem, found.point)).clip(0)) - toe, found.history


def _surplus(problem: Deconvolution, point: Point) -> Array:
    """The bound cuts off the noise below the sky but not that above it, which adds this light."""
    toe, residual = problem.observed.toe or 0, problem.residual(point)
    surplus = residual * (residual + 2 * (problem.observed.planes + toe)) * problem.weights
    return np.asarray(surplus.sum((1, 2), keepdims=True) / (problem.weights.sum() + 1e-12))


def _wings(problem: Deconvolution) -> float:
    """About how much a wide blur has brightened the darkest part of the picture."""
    residual = problem.residual(problem.start())
    twice_blurred = residual + problem.observed.planes
    return max(0, float(residual[twice_blurred <= np.quantile(twice_blurred, _DARK)].mean()))
