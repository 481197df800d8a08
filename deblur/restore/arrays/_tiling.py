"""Cutting a picture into patches, or into tiles that are solved apart and fade into each other."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from deblur._typing import Array, Indices
from deblur.restore.arrays._boxes import Box, overlap, relative_to, shape_of


def split_evenly(shape: Sequence[int], counts: Sequence[int]) -> Indices:
    """Cut a picture into patches of nearly one size: rows of (top, left, rows, columns)."""
    down, across = (list(pairwise(_borders(*each))) for each in zip(shape, counts, strict=True))
    return np.array([(a, c, b - a, d - c) for a, b in down for c, d in across])


def _borders(length: int, count: int) -> list[int]:
    return [n * length // count for n in range(count + 1)]


class Tile(NamedTuple):
    """The cores fill the picture. Two tiles fade into each other around their cores' border."""

    core: Box
    seen: Box  # what is solved: the core and a margin
    done: Box  # what no later tile changes. These fill the picture too.
    shares: tuple[Array, ...]  # along each axis of the picture, its share of each pixel


def tiles_of(
    shape: Sequence[int], counts: Sequence[int], fade: int, margins: Sequence[int]
) -> list[Tile]:
    """In reading order. The fade reaches that far to either side, and must lie in the margins."""
    axes = []
    for length, count, margin in zip(shape, counts, margins, strict=True):
        borders, places = _borders(length, count), np.arange(length, dtype=np.float32) + 0.5
        past = [((places - at) / (2 * fade) + 0.5).clip(0, 1) for at in borders[1:-1]]
        shares = -np.diff([np.ones_like(places), *past, np.zeros_like(places)], axis=0)
        cores = [slice(a, b) for a, b in pairwise(borders)]
        seen = [slice(max(0, a - margin), min(length, b + margin)) for a, b in pairwise(borders)]
        ends = 0, *(max(0, at - fade) for at in borders[1:-1]), length
        axes.append(zip(cores, seen, [slice(a, b) for a, b in pairwise(ends)], shares, strict=True))
    return [Tile(*zip(*sides, strict=True)) for sides in product(*axes)]


def blend(tiles: Sequence[Tile], pieces: Iterable[Array]) -> Iterator[tuple[Tile, Array]]:
    """Each tile's solution, faded with those before it, so that it is final where it is `done`.

    Only about one row of tiles is held at a time.
    """
    earlier: list[tuple[Tile, Array]] = []
    for tile, own in zip(tiles, pieces, strict=True):
        earlier = [pair for pair in earlier if pair[0].seen[0].stop > tile.seen[0].start]
        mixed, planes = own.copy() if earlier else own, (slice(None),) * (own.ndim - len(tile.seen))
        for other, theirs in earlier:
            if min(shape_of(box := overlap(tile.seen, other.seen))) > 0:
                along = (share[side] for share, side in zip(other.shares, box, strict=True))
                here, there = (planes + relative_to(box, each.seen) for each in (tile, other))
                mixed[here] += reduce(np.multiply.outer, along) * (theirs[there] - own[here])
        earlier.append((tile, own))
        yield tile, mixed
