"""Solving one tile: its colours at half the size, then its edges, and then its textures."""

from collections.abc import Sequence

import numpy as np

from deblur._typing import Array
from deblur.optim import History, Inertia, Method, Metric, Point, Restart, Solution, Stop, solve
from deblur.restore.imaging import dilated, enlarge, from_opponent, healed, shrink, to_opponent
from deblur.restore.sharpen._belief import belief_in
from deblur.restore.sharpen._fitted import FITTED
from deblur.restore.sharpen._nonblind import Deconvolution
from deblur.restore.sharpen._observed import Observed
from deblur.restore.sharpen._overlay import lifted, overlay_in
from deblur.restore.sharpen._plan import Plan, Stride

_METHOD = Method(Metric(), inertia=Inertia.momentum(1))
_MANY = 0.003  # of the pixels


def restore(observed: Observed, plan: Plan, corner: tuple[int, int]) -> tuple[Array, History]:
    """The sharp planes. Where the kernel does not explain them, they are as they came."""
    rough, problem = _posed(observed, plan, corner)
    grey = problem.observed if len(problem.observed.planes) == 1 else observed.grey()
    edges = overlay_in(grey, rough, problem.blur, plan.misfit)
    beneath, overlay, kept = observed, np.zeros((), np.float32), np.zeros((), bool)
    if edges is not None:
        overlay, kept = lifted(observed.planes, edges), dilated(edges)
        beneath = observed._replace(
            planes=observed.planes - overlay, visible=observed.visible * ~kept
        )
        rough, problem = _posed(beneath, plan, corner)
    found = _solved(problem, rough, plan)
    belief = belief_in(problem, found.point, plan.misfit)
    if np.mean(belief < 0.5) > _MANY:  # what was drawn to explain so many has rung far away
        problem.weights = belief * beneath.visible
        trusted = beneath._replace(planes=healed(beneath.planes, belief), visible=problem.weights)
        rough, _ = _rough(trusted, plan, corner)
        found = _solved(problem, rough, plan)
        belief = belief_in(problem, found.point, plan.misfit)
    planes = problem.picture(found.point)
    if len(planes) < len(rough):
        planes = _recoloured(planes, problem.seen(rough), observed)
    if edges is not None or belief.min() < 0.5:
        planes = observed.planes + belief * ~kept * (planes + overlay - observed.planes)
    return planes, found.history


def _posed(observed: Observed, plan: Plan, corner: tuple[int, int]) -> tuple[Array, Deconvolution]:
    """A first image, and the problem at full size: for the brightness alone, if that will do."""
    rough, colourful = _rough(observed, plan, corner)
    fine = observed if colourful else observed.grey()
    return rough, Deconvolution(fine, plan.mosaic.seen_from(*corner))


def _solved(problem: Deconvolution, rough: Array, plan: Plan) -> Solution:
    colours = len(problem.observed.planes)
    start = to_opponent(rough) if colours == len(rough) else problem.observed.brightness(rough)
    return run(problem, (start,), plan.fine(colours))


def run(problem: Deconvolution, start: Point, strides: Sequence[Stride]) -> Solution:
    def anneal(step: int) -> None:
        problem.priors, problem.knee = strides[step]

    anneal(0)
    stop = Stop(len(strides), check_every=len(strides))
    # The objective changes as the priors do, so it has much slack.
    return solve(problem, start, _METHOD, stop=stop, restart=Restart(slack=20), anneal=anneal)


def _rough(observed: Observed, plan: Plan, corner: tuple[int, int]) -> tuple[Array, bool]:
    """The image as half the size shows it, and whether its colours have detail of their own.

    What converges slowly does so here, cheaply: the unseen border, and the lamps.
    """
    problem = Deconvolution(observed.halved(), plan.halved.seen_from(corner[0] / 2, corner[1] / 2))
    point = run(problem, problem.start(), plan.coarse()).point
    radius, (rows, cols) = plan.mosaic.size // 2, observed.planes.shape[1:]
    spare = plan.halved.size - 1 - radius
    image = enlarge(from_opponent(point[0]), 2)[:, spare:, spare:]
    image = np.ascontiguousarray(image[:, : rows + 2 * radius, : cols + 2 * radius])
    if len(image) == 1:
        return image, True
    detail = _colour_detail(problem.picture(point), observed)
    return image, bool(detail > FITTED["colourful"] * plan.noise[0])


def _colour_detail(planes: Array, observed: Observed) -> float:
    """The level of the fine detail that the brightness does not predict."""
    rough = enlarge(shrink(planes, 2), 2)[:, : planes.shape[1], : planes.shape[2]]
    left = planes - _recoloured(observed.brightness(planes), rough, observed)
    return float(np.sqrt(np.square(left).mean()))


def _recoloured(grey: Array, rough: Array, observed: Observed) -> Array:
    """Fine changes of brightness come mostly from shading, which scales every colour alike."""
    brightness = observed.brightness(rough)
    hue = np.maximum(rough + 0.03, 0) / np.maximum(brightness + 0.03, 0.03)
    return np.asarray(rough + (1 + FITTED["shading"] * (hue - 1)) * (grey - brightness))
