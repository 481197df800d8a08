"""The last step: from a kernel to the picture, tile by tile."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from deblur._typing import Array, Pixels
from deblur.optim import History, Inertia, Method, Metric, Restart, Stop, solve
from deblur.restore.imaging import Map, kernels, tile
from deblur.restore.sharpen._nonblind import Deconvolution, Prior, RobustLinearLightDeconvolution
from deblur.restore.survey import Photo

METHOD = Method(Metric(), inertia=Inertia.momentum(1))
_TILE = 640
_TEXTURE_STEPS = 12
_LEAST_NOISE = 0.0046


class Blur(NamedTuple):
    """A kernel, and whether it acted on light rather than on the picture's encoded values.

    `misfit` is the level of what it leaves unexplained in the picture's grey. Only a `known`
    kernel, not an estimate, repays a fully converged border.
    """

    kernel: Array
    linear_light: bool = False
    misfit: float = 0.0
    known: bool = False


def sharpen(
    photo: Photo,
    blur: Blur,
    noise: Array,
    strength: float,
    each: Map,
    progress: Callable[[float], object],
) -> tuple[Pixels, History]:
    """The deconvolved array, and the history of its first tile."""
    kernel, out = kernels.trim(blur.kernel), photo.array.copy()
    levels = np.maximum(noise, max(_LEAST_NOISE, blur.misfit * photo.colours**0.5)) / strength
    clipped = photo.ceiling - max(0.01, 2.5 * float(noise[0]))
    margin, side = len(kernel) + 8, max(_TILE, 8 * len(kernel))
    rows, cols = (max(1, round(length / side)) for length in photo.shape)
    if rows * cols % 2 and 1 < rows * cols < 16:  # an even number keeps two cores busy to the end
        rows, cols = (rows + 1, cols) if rows >= cols else (rows, cols + 1)

    steps = min(_edge_steps(len(kernel), min(*photo.shape, side)), 80 if blur.known else 36)

    def restore(box: list[int]) -> History:
        top, left, height, width = box
        down, across = min(top, margin), min(left, margin)
        seen = slice(top - down, top + height + margin), slice(left - across, left + width + margin)
        kind = RobustLinearLightDeconvolution if blur.linear_light else Deconvolution
        problem = kind(photo.planes(seen), kernel, clipped)
        history, planes = _solve(problem, levels, steps)
        core = planes[:, down : down + height, across : across + width]
        photo.store(core, (slice(top, top + height), slice(left, left + width)), out)
        return history

    histories = []
    for history in each(restore, tile(photo.shape, (rows, cols)).tolist()):
        histories.append(history)
        progress(len(histories) / (rows * cols))
    return out, histories[0]


def _edge_steps(kernel_size: int, side: int) -> int:
    """The unseen border converges last, and more slowly the more of the picture it is."""
    return int(9 + 7000 * (kernel_size / side) ** 2)


def _solve(problem: Deconvolution, noise: Array, edge_steps: int) -> tuple[History, Array]:
    """Settle the edges and the border with a cheap prior, then bring out the textures."""

    def anneal(step: int) -> None:
        if step < edge_steps:
            problem.priors = [_edge_prior(level, step / edge_steps) for level in noise.tolist()]
        else:
            done = (step - edge_steps) / (_TEXTURE_STEPS - 1)
            problem.priors = [_texture_prior(level, done) for level in noise.tolist()]

    anneal(0)
    steps = edge_steps + _TEXTURE_STEPS
    can_diverge = isinstance(problem, RobustLinearLightDeconvolution)
    found = solve(
        problem,
        problem.start(),
        METHOD,
        stop=Stop(steps, check_every=12 if can_diverge else steps),
        restart=Restart(slack=20),  # the objective changes as the priors do
        anneal=anneal,
    )
    return found.history, problem.picture(found.point)


def _edge_prior(noise: float, done: float) -> Prior:
    """Heavy at first, when `done` is 0, because a smooth image converges sooner."""
    return Prior(0.4 * 23 ** (1 - done) * noise**2, 1500 / max(1, noise / 0.005) ** 1.3)


def _texture_prior(noise: float, done: float) -> Prior:
    """Coefficients below a threshold count as noise. It falls to 2.4 times the noise level."""
    last = 2.4 * noise
    threshold = last * max(1, 0.054 / last) ** (1 - done)
    return Prior(0.6 * noise**2, threshold**-2, textures=True)
