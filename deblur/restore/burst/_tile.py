"""Merging one tile: the kernels, then kernels and brightness together, and then the colours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deblur._typing import Array
from deblur.optim import SARAH, Estimator, Full, Inertia, Method, Metric, Point, Stop, solve
from deblur.restore.arrays import (
    enlarge,
    from_opponent,
    kernels,
    local_mean,
    quantile,
    shrink,
    to_opponent,
)
from deblur.restore.burst._problem import IMAGE, KERNELS, Burst
from deblur.restore.deconvolve import colour_slopes, edge_priors, inlier_weights, texture_priors
from deblur.restore.fitted import BURST, DECONVOLVE
from deblur.restore.model import HuberData, Prior

_INERTIA = Inertia.momentum(0.6, 0.25)
_FITTING = Method[Burst](Metric(), Full(), Inertia(centre=(0.3, 0.1)))
_BATCH, _FEWEST, _PERIOD = 0.25, 2, 3
_STEPS = 2, 4, 5, 3  # of the kernels, of both, of the image, and of its colours
_STILL = 0.15  # of the other frames
_NEAR, _AROUND = 1.5, 3.0  # pixels, at half the size


class Solved(NamedTuple):
    planes: Array
    kernels: Array
    inliers: Array  # the mean weight of each frame's pixels
    misfit: float


def frame_sampler(frames: int) -> Estimator:
    """One frame alone may have far more of a frequency than the mean, and would overshoot."""
    return SARAH(min(1, max(_BATCH, _FEWEST / frames)), _PERIOD, loopless=False)


def merge_tile(
    frames: Sequence[HuberData], first: Array, start: Array, noise: float, estimator: Estimator
) -> Solved:
    """The reference comes first. `start` is a guess at the kernels, and `first` at the image."""
    problem, radius = Burst([each.grey() for each in frames], start, noise), len(start[0]) // 2
    moving, levels = Method[Burst](Metric(), estimator, _INERTIA), np.array([noise], np.float32)

    point = _run(problem, (frames[0].brightness(first), start), [None, _FITTING], [[]] * _STEPS[0])
    _reweigh(problem, point, noise)
    lefts = np.linspace(BURST["heavy"], BURST["light"], _STEPS[1]).tolist()
    point = _run(problem, point, [moving, _FITTING], [edge_priors(levels, n) for n in lefts])
    misfit, lefts = _reweigh(problem, point, noise), np.linspace(0.5, 0, _STEPS[2]).tolist()
    point = _run(problem, point, [moving, None], [texture_priors(levels, n) for n in lefts])

    planes, first = (each[:, radius:-radius, radius:-radius] for each in (point[IMAGE], first))
    weights = [each.weights for each in problem.frames]
    seen = sum(each.weights for each in frames[1:]) + np.float32(1e-3)
    still = ((sum(weights[1:]) + np.float32(1e-3)) / (_STILL * seen)).clip(0, 1)
    if len(first) > 1:
        frames = [each._replace(weights=own) for each, own in zip(frames, weights, strict=True)]
        planes = _add_colour(planes, frames, first, point[KERNELS], noise, moving)
    # What no other frame bears out has moved, so the reference's kernel is not its own.
    planes = frames[0].planes + still * (planes - frames[0].planes)
    return Solved(planes, point[KERNELS], np.mean(weights, (1, 2)), misfit)


def _run(
    problem: Burst, start: Point, methods: list[Method[Burst] | None], priors: list[list[Prior]]
) -> Point:
    stop = Stop(len(priors), check_every=len(priors), scored=False)

    def anneal(step: int) -> None:
        problem.weigh(priors[step], BURST["knee"])

    return solve(problem, start, methods, stop=stop, restart=None, anneal=anneal).point


def _reweigh(problem: Burst, point: Point, noise: float) -> float:
    """What a frame shows and the image does not has moved. Returns the usual residual."""
    residuals = problem.residuals(point)
    errors, grey = shrink(np.square(residuals), 2), shrink(problem.frames[0].data.planes, 2)
    detail = np.square(grey - local_mean(grey, _AROUND))
    weights = inlier_weights(errors, detail, BURST["tolerance"] * noise, BURST["calm"], _AROUND)
    rows, cols = residuals.shape[1:]
    for frame, own in zip(problem.frames[1:], enlarge(weights[1:], 2), strict=True):
        frame.weights = frame.data.weights * own[:rows, :cols].clip(0, 1)
    return float(np.sqrt(quantile(local_mean(errors, _NEAR)[:, ::2, ::2], 0.5)))


def _add_colour(
    brightness: Array,
    frames: Sequence[HuberData],
    first: Array,
    taps: Array,
    noise: float,
    method: Method[Burst],
) -> Array:
    """The colours are solved at half the size, and take their fine detail from the brightness."""
    taps = np.stack([kernels.magnify(each, 0.5) for each in taps])
    problem, radius = Burst([each.halve() for each in frames], taps, noise), len(taps[0]) // 2
    half = frames[0]._replace(planes=first).halve().planes
    image = np.pad(to_opponent(half), [(0, 0), *[(radius, radius)] * 2], "edge")
    levels = noise * np.array([3**0.5, *[3**0.5 * DECONVOLVE["chroma"]] * 2], np.float32)
    priors = [texture_priors(levels, 0)] * _STEPS[3]
    image = _run(problem, (image, taps), [method, None], priors)[IMAGE]
    half = from_opponent(np.ascontiguousarray(image[:, radius:-radius, radius:-radius]))
    slopes, _ = colour_slopes(half, frames[0].brightness(half), float(levels[0]))
    rough, slopes = (
        enlarge(each, 2)[:, : first.shape[1], : first.shape[2]] for each in (half, slopes)
    )
    return np.asarray(rough + slopes * (brightness - frames[0].brightness(rough)))
