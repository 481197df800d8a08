"""Merging registered frames, in overlapping tiles, each of which has its own kernels."""

import math

import numpy as np

from deblur._threads import Map
from deblur._typing import Array, Pixels
from deblur.optim import Estimator
from deblur.restore._meter import Progress
from deblur.restore.arrays import Box, kernels, shape_of, shapes, tiles_of
from deblur.restore.burst._frames import Aligned
from deblur.restore.burst._result import Frame, Merged
from deblur.restore.burst._tile import Solved, frame_sampler, merge_tile
from deblur.restore.deconvolve import FADE, blend_in_bands, in_picture
from deblur.restore.fitted import BURST, DECONVOLVE
from deblur.restore.measure import Photo, Survey, best_windows
from deblur.restore.model import BlurEstimate, Response, SquareRootResponse

_WINDOW, _ROOM, _SPARE = 400, 81, 4  # pixels: the pilot, its kernels, and their margin in a tile
_TILE = 300  # pixels
_BLOB = 4  # the variance of the first guess at each kernel
_FAINT, _ISLAND = 0.04, 0.05


def merge_frames(
    used: dict[int, Aligned],
    reasons: dict[int, str],
    survey: Survey,
    alone: tuple[Pixels, BlurEstimate] | None,
    strength: float,
    pool: Map,
    progress: Progress,
    estimator: Estimator | None = None,
) -> Merged:
    """The reference comes first. `alone` is what deblurring it alone gave, if that changed it."""
    frames, photo, content = list(used.values()), survey.photo, survey.content
    estimator, firsts, factor = estimator or frame_sampler(len(frames)), [photo], survey.reduction
    response: Response = photo.levels.response or SquareRootResponse(DECONVOLVE["estimated_offset"])
    if alone and alone[1].field:
        firsts.append(photo.with_array(alone[0]))
        response, factor = alone[1].response, alone[1].field.reduction
    response = SquareRootResponse(BURST["linear_offset"]) if response.is_linear else response

    def solve_box(first: Photo, box: Box, taps: Array, noise: float) -> Solved:
        seen = [frame.data_term(box, factor, response) for frame in frames]
        reach = factor * (len(taps[0]) // 2)
        around = tuple(slice(side.start - reach, side.stop + reach) for side in box)
        guess = frames[0]._replace(photo=first).data_term(around, factor, response).planes
        return merge_tile(seen, guess, taps, noise, estimator)

    # The richest window gives the first kernels, and the level of what they leave unexplained.
    rows, cols = (min(factor * _WINDOW, side) for side in shape_of(content))
    (window,) = best_windows(photo, content, (rows, cols), 1)
    room = max(3, min(_ROOM, min(rows, cols) // factor // 4 | 1))
    blob = kernels.magnify(shapes.oval(_BLOB * np.eye(2)), 1, room).astype(np.float32)
    least = max(BURST["least"], survey.grey_noise) / factor
    given = window, np.stack([blob] * len(frames)), 2 * least
    pilots = list(pool(lambda one: solve_box(one, *given), firsts))
    # The no-blur solution fits about as well as the true one, so it must win by a clear margin.
    search_erred = pilots[-1].misfit > BURST["lead"] * pilots[0].misfit
    pilot, first = (pilots[0], photo) if search_erred else (pilots[-1], firsts[-1])
    found = [kernels.trim(kernels.prune(k, _FAINT, _ISLAND)) for k in pilot.kernels]
    taps, noise = _with_room(found), max(least, BURST["misfit"] * pilot.misfit) / strength

    shape = [math.ceil(side / factor) for side in shape_of(content)]
    counts = [max(1, round(side / _TILE)) for side in shape]
    tiles = tiles_of(shape, counts, FADE, [FADE + len(taps[0]) // 4] * 2)
    shares, image = np.zeros((len(tiles), len(frames))), photo.array.copy()

    def solve_tile(number: int) -> Array:
        box = in_picture(tiles[number].seen, content, factor)
        planes, own, inliers, _ = solve_box(first, box, taps, noise)
        detail = inliers * np.square(own).sum((1, 2))
        shares[number] = detail / (detail.sum() + 1e-30)
        progress(float(shares.sum()) / len(tiles))
        return planes

    for box, planes in blend_in_bands(tiles, pool(solve_tile, range(len(tiles))), content, factor):
        photo.store(planes, box, image)
    found = [kernels.trim(kernels.magnify(k, factor)) if factor > 1 else k for k in found]
    fates = {n: Frame(reason=reason) for n, reason in reasons.items()}
    fates |= zip(used, map(Frame, found, shares.mean(0).tolist()), strict=True)
    return Merged(image, next(iter(used)), tuple(fates[n] for n in sorted(fates)))


def _with_room(found: list[Array]) -> Array:
    """Enough for most of them to differ across the frame. The longest add little but time."""
    sizes = list(map(len, found))
    size = math.ceil(max(sizes[0], float(np.quantile(sizes, 0.7)))) + 2 * _SPARE | 1
    return np.stack([kernels.magnify(each, 1, size) for each in found])
