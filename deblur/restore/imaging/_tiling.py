"""Tiles that are solved apart, and then fade into each other."""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from deblur._typing import Array

Slices = tuple[slice, ...]


class Tile(NamedTuple):
    """The cores fill the whole. Each keeps a little more, and sees more again."""

    core: Slices
    kept: Slices
    seen: Slices

    def faded(self, values: Array) -> Array:
        """The kept part of what was seen, in the last axes, weighted so that the tiles sum to 1."""
        pairs = zip(self.kept, self.seen, strict=True)
        inner = [slice(a.start - b.start, a.stop - b.start) for a, b in pairs]
        values = values[(*[slice(None)] * (values.ndim - len(inner)), *inner)]
        for axis, (core, kept) in enumerate(zip(self.core, self.kept, strict=True)):
            places = np.arange(kept.start, kept.stop, dtype=np.float32) + 0.5
            fade = np.ones_like(places)
            if before := core.start - kept.start:
                fade *= ((places - kept.start) / (2 * before)).clip(0, 1)
            if after := kept.stop - core.stop:
                fade *= ((kept.stop - places) / (2 * after)).clip(0, 1)
            values = values * fade.reshape(-1, *[1] * (len(self.core) - axis - 1))
        return values


def tiles_of(
    whole: Sequence[slice], sides: Sequence[float], fade: int, margins: Sequence[int]
) -> list[Tile]:
    """With cores of about those sides."""
    runs = []
    for span, side in zip(whole, sides, strict=True):
        count = max(1, round((span.stop - span.start) / side))
        borders = np.linspace(span.start, span.stop, count + 1).astype(int).tolist()
        runs.append([slice(*each) for each in pairwise(borders)])

    def widened(core: Slices, by: Sequence[int]) -> Slices:
        return tuple(
            slice(max(own.start - n, span.start), min(own.stop + n, span.stop))
            for own, span, n in zip(core, whole, by, strict=True)
        )

    return [Tile(c, widened(c, [fade] * len(c)), widened(c, margins)) for c in product(*runs)]
