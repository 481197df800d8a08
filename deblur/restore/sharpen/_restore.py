"""Solving one tile: its colours at half the size, then its edges, and then its textures."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from deblur._typing import Array
from deblur.optim import History, Inertia, Method, Metric, Point, Solution, Stop, solve_compiled
from deblur.restore.fitted import SHARPEN
from deblur.restore.imaging import (
    differences,
    dilated,
    enlarge,
    from_opponent,
    healed,
    quantile,
    to_opponent,
)
from deblur.restore.sharpen._highlights import Highlights
from deblur.restore.sharpen._inliers import inlier_weights
from deblur.restore.sharpen._nonblind import Deconvolution, Stride
from deblur.restore.sharpen._observed import Observed
from deblur.restore.sharpen._overlay import lifted, overlay_in
from deblur.restore.sharpen._plan import Plan
from deblur.restore.sharpen._tint import Tint

_METHOD = Method(Metric(), inertia=Inertia.momentum(1))
_MANY = 0.003  # of the pixels
_LEFT = 0.75  # misfits, that an overlay leaves at its edges


def restore(observed: Observed, plan: Plan, corner: tuple[int, int]) -> tuple[Array, History]:
    """The sharp planes. Where the kernel does not explain them, they are as they came."""
    rough, slopes, problem = _posed(observed, plan, corner)
    plan.progress(0.35)
    grey = problem.observed if len(problem.observed.planes) == 1 else observed.grey()
    edges = overlay_in(grey, rough, problem.blur, plan.misfit)
    beneath, overlay, kept = observed, np.zeros((), np.float32), np.zeros((), bool)
    found = _solved(problem, rough, plan)
    # A blurred bar code leaves steps as crisp, but the kernel explains those.
    if edges is not None and problem.residual(found.point)[:, edges].std() < _LEFT * plan.misfit:
        edges = None
    if edges is not None:
        overlay, kept = lifted(observed.planes, edges), dilated(edges)
        beneath = observed._replace(
            planes=observed.planes - overlay, visible=observed.visible * ~kept
        )
        rough, slopes, problem = _posed(beneath, plan, corner)
        found = _solved(problem, rough, plan)
    plan.progress(0.75)
    inliers = inlier_weights(problem, found.point, plan.misfit)
    if np.mean(inliers < 0.5) > _MANY:  # what was drawn to explain so many has rung far away
        problem.weights = inliers * beneath.visible
        mended = beneath._replace(planes=healed(beneath.planes, inliers), visible=problem.weights)
        rough, _ = _rough(mended, plan, corner)
        found = _solved(problem, rough, plan)
        inliers = inlier_weights(problem, found.point, plan.misfit)
    image = _coloured(found.point, rough, slopes, observed)
    if highlights := Highlights.of(image, beneath._replace(visible=problem.weights), problem.blur):
        rough, slopes, problem = _posed(highlights.rest, plan, corner)
        rest = _solved(problem, rough, replace(plan, more=0))  # more would draw their errors
        image = highlights.over(_coloured(rest.point, rough, slopes, observed))
        inliers = np.maximum(
            inliers, (2 * highlights.share).clip(0, 1)
        )  # no streak is explained exactly
    planes = problem.seen(image)
    if edges is not None or inliers.min() < 0.5:
        planes = observed.planes + inliers * ~kept * (planes + overlay - observed.planes)
    return planes, found.history


def _coloured(point: Point, rough: Array, slopes: Array | None, observed: Observed) -> Array:
    if slopes is None:
        return from_opponent(point[0])
    return np.asarray(rough + slopes * (point[0] - observed.brightness(rough)))


def _posed(
    observed: Observed, plan: Plan, corner: tuple[int, int]
) -> tuple[Array, Array | None, Deconvolution]:
    """As `_rough`, and the problem at full size: for the brightness alone, if that will do."""
    rough, slopes = _rough(observed, plan, corner)
    fine = observed if slopes is None else observed.grey()
    return rough, slopes, Deconvolution(fine, plan.mosaic.seen_from(*corner))


def _solved(problem: Deconvolution, rough: Array, plan: Plan) -> Solution:
    colours = len(problem.observed.planes)
    start = to_opponent(rough) if colours == len(rough) else problem.observed.brightness(rough)
    strides = plan.fine(colours, _usual_slope(problem.seen(rough)))
    return run(problem, (start,), strides, scored=plan.scored)


def _usual_slope(image: Array) -> float:
    """The median, as a share of the root mean square. It is near 0 for print on a plain ground."""
    down, across = differences(image[:, ::2, ::2].mean(0).clip(0, 1))
    squares = down * down + across * across
    return math.sqrt(quantile(squares, 0.5) / (squares.mean() + 1e-12))


def run(
    problem: Deconvolution, start: Point, strides: Sequence[Stride], *, scored: bool = False
) -> Solution:
    stop = Stop(len(strides), check_every=1 if scored else len(strides), scored=scored)
    return solve_compiled(problem.compiled(strides), start, [_METHOD], stop=stop)


def _rough(observed: Observed, plan: Plan, corner: tuple[int, int]) -> tuple[Array, Array | None]:
    """The image as half the size shows it, and its colours' slopes, unless they have own detail.

    What converges slowly does so here, cheaply: the unseen border, and the highlights.
    """
    problem = Deconvolution(observed.halved(), plan.halved.seen_from(corner[0] / 2, corner[1] / 2))
    strides = plan.coarse(in_light=observed.toe is not None)
    half = from_opponent(run(problem, problem.start(), strides).point[0])
    radius, (rows, cols) = plan.mosaic.size // 2, observed.planes.shape[1:]
    spare = plan.halved.size - 1 - radius

    def doubled(planes: Array) -> Array:
        whole = enlarge(planes, 2)[:, spare:, spare:]
        return np.ascontiguousarray(whole[:, : rows + 2 * radius, : cols + 2 * radius])

    if len(half) == 1:
        return doubled(half), None
    tint = Tint.of(half, observed.brightness(half), float(plan.noise[0]))
    own = np.sqrt(np.square(problem.seen(tint.left)).mean()) / plan.noise[0]
    return doubled(half), None if own > SHARPEN["colourful"] else doubled(tint.slopes)
