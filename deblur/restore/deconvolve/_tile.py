"""Solving one tile: its colours at half the size, then its edges, and then its textures."""

import math
from dataclasses import dataclass, replace

import numpy as np

from deblur._typing import Array
from deblur.optim import History, Solution
from deblur.restore._meter import Progress
from deblur.restore.arrays import (
    differences,
    enlarge,
    from_opponent,
    inpaint,
    quantile,
    to_opponent,
)
from deblur.restore.deconvolve._highlights import Highlights
from deblur.restore.deconvolve._problem import Deconvolution
from deblur.restore.deconvolve._reweighting import reweigh
from deblur.restore.deconvolve._schedule import Schedule
from deblur.restore.deconvolve._tint import colour_slopes, without_blotches
from deblur.restore.fitted import DECONVOLVE
from deblur.restore.model import BlurOperator, HuberData

_MANY = 0.003  # of the pixels


@dataclass(frozen=True)
class TileSolver:
    blur: BlurOperator
    coarse: BlurOperator  # the same at half the size
    schedule: Schedule
    scored: bool = False  # whether the history is wanted, which costs half as much again

    def run(self, data: HuberData, progress: Progress) -> tuple[Array, History]:
        """The sharp planes. Where the kernel does not explain them, they are as they came."""
        image, problem, found = self._solve(data, self.schedule)
        progress(0.7)
        inliers = reweigh(problem, found.point, self.schedule.misfit)
        if np.mean(inliers < 0.5) > _MANY:  # they ring far into the tile, so solve without them
            planes = inpaint(data.planes, inliers)
            mended = data._replace(planes=planes, weights=inliers * data.weights)
            image, problem, found = self._solve(mended, self.schedule)
            given = Deconvolution(data if len(found.point[0]) > 1 else data.grey(), self.blur)
            inliers = reweigh(given, found.point, self.schedule.misfit)
        if highlights := Highlights.of(image, data._replace(weights=problem.weights), self.blur):
            # More steps would fit the errors that taking out the highlights has left.
            image = highlights.over(self._solve(highlights.rest, replace(self.schedule, more=0))[0])
            # No kernel explains a streak exactly, and yet it is no outlier.
            inliers = np.maximum(inliers, (2 * highlights.share).clip(0, 1))
        progress(1)
        planes = self.blur.inner(image)
        if inliers.min() < 0.5:
            planes = data.planes + inliers * (planes - data.planes)
        return planes, found.history

    def _solve(self, data: HuberData, schedule: Schedule) -> tuple[Array, Deconvolution, Solution]:
        """The image in colour, and its problem: that of the brightness alone, if that will do."""
        rough, slopes = self._solve_coarsely(data)
        problem = Deconvolution(data if slopes is None else data.grey(), self.blur)
        start = to_opponent(rough) if slopes is None else data.brightness(rough)
        steps = schedule.fine(len(start), _usual_gradient(self.blur.inner(rough)))
        found = problem.solve((start,), steps, scored=self.scored)
        (image,) = found.point
        if slopes is None:
            return from_opponent(image), problem, found
        return rough + slopes * (image - data.brightness(rough)), problem, found

    def _solve_coarsely(self, data: HuberData) -> tuple[Array, Array | None]:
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
        half = without_blotches(half, data.brightness(half), self.schedule.spread / 2, float(noise))
        slopes, left = colour_slopes(half, data.brightness(half), float(noise))
        own = np.sqrt(np.square(self.coarse.inner(left)).mean()) / noise
        return double(half), None if own > DECONVOLVE["colourful"] else double(slopes)


def _usual_gradient(image: Array) -> float:
    """The median, as a share of the root mean square. It is near 0 for print on a plain ground."""
    down, across = differences(image[:, ::2, ::2].mean(0).clip(0, 1))
    squares = down * down + across * across
    return math.sqrt(quantile(squares, 0.5) / (squares.mean() + 1e-12))
