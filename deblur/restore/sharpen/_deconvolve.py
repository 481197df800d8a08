"""Non-blind deconvolution: from a kernel to the picture, tile by tile."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from deblur._typing import Array, Pixels
from deblur.optim import History
from deblur.restore.fitted import SHARPEN
from deblur.restore.imaging import Map, enlarge, fast_length, tile
from deblur.restore.sharpen._calibrate import Blur
from deblur.restore.sharpen._observed import Observed
from deblur.restore.sharpen._plan import Plan
from deblur.restore.sharpen._restore import restore
from deblur.restore.survey import Box, Survey, overlap, shape_of

NO_HISTORY = History(np.empty(0), np.empty(0), np.empty(0))
_TILE, _MARGIN = 540, 9  # pixels; the margin is beyond the kernel's width
_RAMP = 4500  # more steps, times the square of the kernel's share of a side
_SIDE = 640  # which is at most this under a camera response, or as many kernels as a tile holds
_KERNELS = 8
_MOST_MORE = 16
_NEAR_WHITE = 0.01, 0.07
_BAND, _CUBIC = 48, 2  # reduced rows: enlarged at a time, and that the interpolation reaches


def sharpen(
    survey: Survey,
    blur: Blur,
    strength: float,
    each: Map,
    progress: Callable[[float], object],
    *,
    scored: bool = False,
) -> tuple[Pixels, History]:
    """The deconvolved array, and the history of its first tile, which is zeros unless `scored`."""
    photo, content, factor = survey.photo, survey.content, blur.reduction
    if photo.levels.has_field and not blur.mosaic.varies:
        return _on_a_field(survey, blur, strength, each, progress, scored=scored)
    levels, out = photo.levels, photo.array.copy()
    ripple = min(_NEAR_WHITE[0] + SHARPEN["ripple"] * float(survey.noise[0]), _NEAR_WHITE[1])
    clipped = levels.level(levels.ceiling) - ripple
    darkest = levels.level(levels.background)
    shape = [math.ceil(length / factor) for length in shape_of(content)]
    margin, side = factor * (blur.mosaic.size + _MARGIN), max(_SIDE, _KERNELS * blur.mosaic.size)
    # With no camera response the metric is exact, and only the picture's own border is slow.
    plan = _plan(survey, blur, strength, min(shape) if blur.toe is None else min(*shape, side))

    tiles = _tiles(content, shape, blur.mosaic.size, factor)
    done = np.zeros(len(tiles))

    def report(number: int, share: float) -> None:
        done[number] = share
        progress(float(done.mean()))

    def work(number: int) -> History | None:
        share = _share(blur, core := tiles[number])
        if not np.any(share):
            return None
        seen = overlap(core, content, margin)
        observed = Observed(*photo.shrunk(seen, factor), blur.toe, clipped, darkest)
        corner = seen[0].start // factor, seen[1].start // factor
        first = not number or np.ndim(share) > 0  # the first of a field's tiles may be skipped
        own = replace(plan, scored=scored and first, progress=partial(report, number))
        planes, history = restore(observed, own, corner)
        for band, values in _enlarged(planes, factor, seen, core):
            rows = slice(band[0].start - core[0].start, band[0].stop - core[0].start)
            made = np.float32(blur.amount) * (share[rows] if share.ndim else share)
            photo.store(values, band, out, made)
        return history

    histories = []
    for number, history in enumerate(each(work, range(len(tiles)))):
        histories.append(history)
        report(number, 1)
    return out, next(filter(None, histories), NO_HISTORY)


def _enlarged(planes: Array, factor: int, seen: Box, core: Box) -> Iterator[tuple[Box, Array]]:
    """The core of what was seen at its own size, in bands that stay in cache."""
    (down, across), step = core, factor * _BAND
    cols = slice(across.start - seen[1].start, across.stop - seen[1].start)
    for top in range(down.start, down.stop, step):
        band = slice(top, min(top + step, down.stop))
        first = max(0, (top - seen[0].start) // factor - _CUBIC)
        some = enlarge(planes[:, first : first + _BAND + 2 * _CUBIC + 1], factor)
        above = seen[0].start + factor * first
        yield (band, across), some[:, band.start - above : band.stop - above, cols]


def _on_a_field(
    survey: Survey,
    blur: Blur,
    strength: float,
    each: Map,
    progress: Callable[[float], object],
    *,
    scored: bool,
) -> tuple[Pixels, History]:
    """Counts on an empty field, such as stars on their sky. Each colour has a field of its own."""
    from deblur.restore.counts import restored_counts

    photo, (kernel,) = survey.photo, blur.mosaic.magnified(blur.reduction).kernels
    out, missing = photo.array.copy(), ~photo.present()[survey.content]
    layers, histories = np.atleast_3d(np.asarray(out))[survey.content], []
    for colour in range(photo.colours):

        def report(share: float, done: int = colour) -> None:
            progress((done + share) / photo.colours)

        values = np.ma.MaskedArray(layers[..., colour], missing)
        given = values, kernel, strength, blur.amount, each, report
        found, history = restored_counts(*given, scored=scored)
        # Grey may be stored in three channels.
        same = slice(3) if photo.colours == 1 and layers.shape[2] > 2 else slice(colour, colour + 1)
        layers[..., same] = np.asarray(found)[..., None]
        histories.append(history)
    return out, histories[0]


def _share(blur: Blur, box: Box) -> Array:
    """How far each pixel is in a blurred region. One number, if there are no sharp ones."""
    mosaic = blur.mosaic
    if not (mosaic.varies and mosaic.sharp.any()):
        return np.ones((), np.float32)
    mosaic = mosaic._replace(
        down=mosaic.down * blur.reduction, across=mosaic.across * blur.reduction
    )
    return mosaic.seen_from(box[0].start, box[1].start).spread_out(~mosaic.sharp, shape_of(box))


def _plan(survey: Survey, blur: Blur, strength: float, side: int) -> Plan:
    colours = len(survey.noise)
    error = max(SHARPEN["least"], SHARPEN["misfit"] * blur.misfit * colours**0.5)
    errors = error * np.array([1, SHARPEN["chroma"], SHARPEN["chroma"]])[:colours]
    # The unseen border converges last, and more slowly the more of the picture it is.
    return Plan(
        mosaic=blur.mosaic,
        noise=np.maximum(SHARPEN["noise"] * survey.noise, errors) / strength,
        misfit=max(SHARPEN["least"], blur.misfit, survey.grey_noise) / min(1, strength),
        more=min(int(_RAMP * (blur.mosaic.size / side) ** 2), _MOST_MORE),
    )


def _tiles(content: Box, shape: list[int], size: int, factor: int) -> list[Box]:
    """Parts of `content` that suit a kernel of that size, once it is reduced to `shape`."""
    more = 2 * (size + _MARGIN) + size - 1

    def count(length: int) -> int:
        usual = max(1, round(length / max(_TILE, _KERNELS * size)))
        near = range(usual, usual + 1 + usual // 4)
        # A tile's grid holds its margins too, and is rounded up to a length that is quick.
        return min(near, key=lambda n: n * fast_length(math.ceil(length / n) + more, 8))

    rows, cols = map(count, shape)
    if rows * cols % 2 and 1 < rows * cols < 16:  # an even number keeps two cores busy to the end
        rows, cols = (rows + 1, cols) if rows >= cols else (rows, cols + 1)
    boxes = (factor * tile(tuple(shape), (rows, cols))).tolist()
    down, across = content[0].start, content[1].start
    return [
        overlap((slice(down + i, down + i + m), slice(across + j, across + j + n)), content)
        for i, j, m, n in boxes
    ]
