"""Solving one tile: its colours at half the size, then its edges, and then its textures."""

import math
from dataclasses import dataclass, replace

import numpy as np

from deblur._typing import Array
from deblur.optim import History, Point, Solution
from deblur.restore._meter import Progress
from deblur.restore.arrays import (
    differences,
    dilate,
    enlarge,
    from_opponent,
    inpaint,
    quantile,
    to_opponent,
)
from deblur.restore.deconvolve._highlights import Highlights
from deblur.restore.deconvolve._overlay import find_overlay, lift_overlay
from deblur.restore.deconvolve._problem import Deconvolution
from deblur.restore.deconvolve._reweighting import inlier_weights
from deblur.restore.deconvolve._schedule import Schedule
from deblur.restore.deconvolve._tint import colour_slopes
from deblur.restore.fitted import DECONVOLVE
from deblur.restore.model import BlurOperator, HuberData

_MANY = 0.003  # of the pixels
_LEFT = 0.75  # misfits, that an overlay leaves at its edges


@dataclass(frozen=True)
class TileSolver:
    blur: BlurOperator
    coarse: BlurOperator  # the same at half the size
    schedule: Schedule
    scored: bool = False  # whether the history is wanted, which costs half as much again

    def run(self, data: HuberData, progress: Progress) -> tuple[Array, History]:
        """The sharp planes. Where the kernel does not explain them, they are as they came."""
        misfit = self.schedule.misfit
        rough, slopes, problem = self._pose(data)
        progress(0.35)
        grey = problem.data if len(problem.data.planes) == 1 else data.grey()
        edges = find_overlay(grey, rough, self.blur, misfit)
        beneath, overlay, kept = data, np.zeros((), np.float32), np.zeros((), bool)
        found = self._solve(problem, rough)
        # A blurred bar code leaves steps as crisp, but the kernel explains those.
        if edges is not None and problem.residual(found.point)[:, edges].std() < _LEFT * misfit:
            edges = None
        if edges is not None:
            overlay, kept = lift_overlay(data.planes, edges), dilate(edges)
            beneath = data._replace(planes=data.planes - overlay, weights=data.weights * ~kept)
            rough, slopes, problem = self._pose(beneath)
            found = self._solve(problem, rough)
        progress(0.75)
        inliers = inlier_weights(problem, found.point, misfit)
        if np.mean(inliers < 0.5) > _MANY:  # what was drawn to explain so many has rung far away
            problem.weights = inliers * beneath.weights
            mended = beneath._replace(
                planes=inpaint(beneath.planes, inliers), weights=problem.weights
            )
            rough, _ = self._rough(mended)
            found = self._solve(problem, rough)
            inliers = inlier_weights(problem, found.point, misfit)
        image = _add_colour(found.point, rough, slopes, data)
        if highlights := Highlights.of(image, beneath._replace(weights=problem.weights), self.blur):
            again = replace(self, schedule=replace(self.schedule, more=0))
            rough, slopes, problem = self._pose(highlights.rest)
            rest = again._solve(problem, rough)  # more would draw their errors
            image = highlights.over(_add_colour(rest.point, rough, slopes, data))
            inliers = np.maximum(inliers, (2 * highlights.share).clip(0, 1))
        planes = self.blur.inner(image)
        if edges is not None or inliers.min() < 0.5:
            planes = data.planes + inliers * ~kept * (planes + overlay - data.planes)
        progress(1)
        return planes, found.history

    def _pose(self, data: HuberData) -> tuple[Array, Array | None, Deconvolution]:
        rough, slopes = self._rough(data)
        return rough, slopes, Deconvolution(data if slopes is None else data.grey(), self.blur)

    def _solve(self, problem: Deconvolution, rough: Array) -> Solution:
        colours = len(problem.data.planes)
        start = to_opponent(rough) if colours == len(rough) else problem.data.brightness(rough)
        steps = self.schedule.fine(colours, _usual_gradient(self.blur.inner(rough)))
        return problem.solve((start,), steps, scored=self.scored)

    def _rough(self, data: HuberData) -> tuple[Array, Array | None]:
        """The image at half the size, doubled, and its colours' slopes if those suffice.

        What converges slowly does so here, cheaply: the unseen border, and the highlights.
        """
        problem, noise = Deconvolution(data.halve(), self.coarse), self.schedule.noise[0]
        steps = self.schedule.coarse(data.response, self.blur.field.size)
        half = from_opponent(problem.solve(problem.start(), steps).point[0])
        spare, (rows, cols) = 2 * self.coarse.radius - self.blur.radius, self.blur.shape

        def double(planes: Array) -> Array:
            return np.ascontiguousarray(enlarge(planes, 2)[:, spare:, spare:][:, :rows, :cols])

        if len(half) == 1:
            return double(half), None
        slopes, left = colour_slopes(half, data.brightness(half), float(noise))
        own = np.sqrt(np.square(self.coarse.inner(left)).mean()) / noise
        return double(half), None if own > DECONVOLVE["colourful"] else double(slopes)


def _add_colour(point: Point, rough: Array, slopes: Array | None, data: HuberData) -> Array:
    if slopes is None:
        return from_opponent(point[0])
    return np.asarray(rough + slopes * (point[0] - data.brightness(rough)))


def _usual_gradient(image: Array) -> float:
    """The median, as a share of the root mean square. It is near 0 for print on a plain ground."""
    down, across = differences(image[:, ::2, ::2].mean(0).clip(0, 1))
    squares = down * down + across * across
    return math.sqrt(quantile(squares, 0.5) / (squares.mean() + 1e-12))
