"""Merging registered frames, in overlapping tiles, each of which has its own kernels."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from deblur._typing import Array, Pixels
from deblur.optim import Estimator
from deblur.restore.burst._frames import Aligned
from deblur.restore.burst._tile import Solved, merged_tile, sampled
from deblur.restore.fitted import BURST
from deblur.restore.imaging import Map, Tile, enlarge, kernels, shapes, tiles_of
from deblur.restore.survey import Box, Photo, Survey, best_windows, shape_of

_WINDOW, _ROOM, _SPARE = 400, 81, 4  # pixels: the pilot, its kernels, and their margin in a tile
_TILE, _FADE = 300, 8  # pixels
_BLOB = 4  # the variance of the first guess at each kernel
_FAINT, _ISLAND = 0.04, 0.05


class Start(NamedTuple):
    """The reference, as it came and as it is once deblurred alone, if it could be."""

    survey: Survey
    deblurred: Photo | None
    toe: float
    reduction: int


class Outcome(NamedTuple):
    """A kernel and a weight for each frame. The kernels are those of the richest window."""

    image: Pixels
    kernels: list[Array]
    weights: Array


def merged(
    frames: Sequence[Aligned],
    start: Start,
    strength: float,
    each: Map,
    progress: Callable[[float], object],
    estimator: Estimator | None = None,
) -> Outcome:
    """The reference comes first."""
    (survey, deblurred, toe, factor), estimator = start, estimator or sampled(len(frames))
    photo, content = survey.photo, survey.content

    def solved(first: Photo, box: Box, taps: Array, noise: float) -> Solved:
        seen = [frame.observed(box, factor, toe) for frame in frames]
        reach = factor * (len(taps[0]) // 2)
        down, across = (slice(side.start - reach, side.stop + reach) for side in box)
        guess = frames[0]._replace(photo=first).observed((down, across), factor, toe).planes
        return merged_tile(seen, guess, taps, noise, estimator)

    # The richest window gives the first kernels, and the level of what they leave unexplained.
    rows, cols = (min(factor * _WINDOW, side) for side in shape_of(content))
    (window,) = best_windows(photo, content, (rows, cols), 1)
    room = max(3, min(_ROOM, min(rows, cols) // factor // 4 | 1))
    blob = kernels.magnify(shapes.oval(_BLOB * np.eye(2)), 1, room).astype(np.float32)
    least = max(BURST["least"], survey.grey_noise) / factor
    given = window, np.stack([blob] * len(frames)), 2 * least
    firsts = [photo, deblurred] if deblurred else [photo]
    pilots = list(each(lambda one: solved(one, *given), firsts))
    # The no-blur solution fits about as well as the true one, so it must win by a clear margin.
    search_erred = pilots[-1].misfit > BURST["lead"] * pilots[0].misfit
    pilot, first = (pilots[0], photo) if search_erred else (pilots[-1], firsts[-1])
    found = [kernels.trim(kernels.prune(k, _FAINT, _ISLAND)) for k in pilot.kernels]
    taps, noise = _with_room(found), max(least, BURST["misfit"] * pilot.misfit) / strength

    def work(one: Tile) -> tuple[Array, Array]:
        planes, own, inliers, _ = solved(first, (one.seen[0], one.seen[1]), taps, noise)
        detail = inliers * np.square(own).sum((1, 2))
        return one.faded(enlarge(planes, factor)), detail / (detail.sum() + 1e-30)

    margin = factor * (_FADE + len(taps[0]) // 4)
    tiles = tiles_of(content, [factor * _TILE] * 2, factor * _FADE, [margin] * 2)
    total, weights = np.zeros((photo.colours, *photo.shape), np.float32), np.zeros(len(frames))
    for number, (planes, shares) in enumerate(each(work, tiles)):
        total[:, *tiles[number].kept] += planes
        weights += shares / len(tiles)
        progress((number + 1) / len(tiles))
    image = photo.array.copy()
    for down, across in (one.core for one in tiles):
        photo.store(total[:, down, across], (down, across), image)
    found = [kernels.trim(kernels.magnify(k, factor)) if factor > 1 else k for k in found]
    return Outcome(image, found, weights)


def _with_room(found: list[Array]) -> Array:
    """Enough for most of them to differ across the frame. The longest add little but time."""
    sizes = list(map(len, found))
    size = math.ceil(max(sizes[0], float(np.quantile(sizes, 0.7)))) + 2 * _SPARE | 1
    return np.stack([kernels.magnify(each, 1, size) for each in found])
