"""Deconvolving a whole picture, tile by tile."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from deblur._threads import Map
from deblur._typing import Array, Pixels
from deblur.optim import History
from deblur.restore._meter import Progress, no_progress, portion
from deblur.restore.arrays import (
    Box,
    Tile,
    blend,
    enlarge,
    fast_length,
    overlap,
    relative_to,
    shape_of,
    tiles_of,
)
from deblur.restore.deconvolve._counts import deconvolve_counts
from deblur.restore.deconvolve._schedule import KERNELS_A_TILE, Schedule
from deblur.restore.deconvolve._tile import TileSolver
from deblur.restore.measure import Survey
from deblur.restore.model import NO_HISTORY, BlurEstimate, BlurOperator, Field

_TILE, _MARGIN, FADE = 540, 9, 8  # reduced pixels; the margin is beyond the kernel's width
_BAND, _CUBIC = 48, 2  # reduced rows: enlarged at a time, and that the interpolation reaches


def deconvolve_picture(
    survey: Survey,
    estimate: BlurEstimate,
    amount: float = 1,
    strength: float = 1,
    pool: Map = map,
    progress: Progress = no_progress,
    scored: bool = False,
) -> tuple[Pixels, History]:
    """Remove a calibrated blur. The history is of the first tile, and empty unless `scored`."""
    assert estimate.field is not None
    photo, content, reduction = survey.photo, survey.content, estimate.field.reduction
    if photo.levels.has_background and len(estimate.field.kernels) == 1:
        (kernel,) = estimate.field.rescale(1).kernels
        return _on_a_background(survey, kernel, amount, strength, pool, progress, scored)
    corner = [side.start for side in content]
    field = estimate.field.crop(corner, shape_of(content)).rescale(1 / reduction)
    half, schedule = field.rescale(0.5), Schedule.of(survey, estimate, field, strength)
    tiles = tiles_of(field.shape, _tile_counts(field), FADE, [field.size + _MARGIN] * 2)
    done, histories = np.zeros(len(tiles)), dict[int, History]()

    def solve_tile(number: int) -> Array:
        def report(share: float) -> None:
            done[number] = share
            progress(float(done.mean()))

        seen = tiles[number].seen
        data = survey.data_term(in_picture(seen, content, reduction), reduction, estimate.response)
        (top, left), (rows, cols) = (side.start for side in seen), shape_of(seen)
        blur = BlurOperator(field.crop((top, left), (rows, cols)))
        if field.is_partial and not blur.field.interpolate(~field.is_sharp).any():
            report(1)
            return data.planes
        coarse = BlurOperator(half.crop((top / 2, left / 2), (-(-rows // 2), -(-cols // 2))))
        is_scored = scored and (not number or field.is_partial)  # the first may have no blur
        planes, histories[number] = TileSolver(blur, coarse, schedule, is_scored).run(data, report)
        return planes

    out = photo.array.copy()
    for box, planes in blend_in_bands(
        tiles, pool(solve_tile, range(len(tiles))), content, reduction
    ):
        share: Array | float = amount
        if field.is_partial:
            part = estimate.field.crop([side.start for side in box], shape_of(box))
            share = np.float32(amount) * part.interpolate(~part.is_sharp)
        if np.any(share):
            photo.store(planes, box, out, share)
    return out, histories[min(histories)] if scored and histories else NO_HISTORY


def in_picture(box: Box, content: Box, reduction: int) -> Box:
    """A box of the reduced content, in the picture's own pixels."""
    return tuple(
        slice(
            whole.start + reduction * side.start,
            min(whole.start + reduction * side.stop, whole.stop),
        )
        for side, whole in zip(box, content, strict=True)
    )


def blend_in_bands(
    tiles: Sequence[Tile], solved: Iterable[Array], content: Box, reduction: int
) -> Iterator[tuple[Box, Array]]:
    """Boxes that fill the content, and their planes at its own size. Each stays in cache."""
    for tile, planes in blend(tiles, solved):
        for top in range(tile.done[0].start, tile.done[0].stop, _BAND):
            band = slice(top, min(top + _BAND, tile.done[0].stop)), tile.done[1]
            around = overlap(band, tile.seen, _CUBIC)
            some = enlarge(planes[:, *relative_to(around, tile.seen)], reduction)
            box, larger = (in_picture(each, content, reduction) for each in (band, around))
            yield box, some[:, *relative_to(box, larger)]


def _tile_counts(field: Field) -> tuple[int, int]:
    """Down and across."""
    more = 2 * (field.size + _MARGIN) + field.size - 1

    def count(length: int) -> int:
        usual = max(1, round(length / max(_TILE, KERNELS_A_TILE * field.size)))
        near = range(usual, usual + 1 + usual // 4)
        # A tile's grid holds its margins too, and is rounded up to a length that is quick.
        return min(near, key=lambda n: n * fast_length(math.ceil(length / n) + more, 8))

    rows, cols = map(count, field.shape)
    if rows * cols % 2 and 1 < rows * cols < 16:  # an even number keeps two cores busy to the end
        return (rows + 1, cols) if rows >= cols else (rows, cols + 1)
    return rows, cols


def _on_a_background(
    survey: Survey,
    kernel: Array,
    amount: float,
    strength: float,
    pool: Map,
    progress: Progress,
    scored: bool,
) -> tuple[Pixels, History]:
    """Counts such as stars on their sky. Each colour has a background of its own."""
    photo, histories = survey.photo, []
    out, missing = photo.array.copy(), ~photo.present()[survey.content]
    layers = np.atleast_3d(np.asarray(out))[survey.content]
    for colour in range(photo.colours):
        values = np.ma.MaskedArray(layers[..., colour], missing)
        report = portion(progress, colour, photo.colours)
        found, history = deconvolve_counts(values, kernel, amount, strength, pool, report, scored)
        # Grey may be stored in three channels.
        same = slice(3) if photo.colours == 1 and layers.shape[2] > 2 else slice(colour, colour + 1)
        layers[..., same] = np.asarray(found)[..., None]
        histories.append(history)
    return out, histories[0]
