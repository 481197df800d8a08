"""How one directory of a TIFF lays out its pixels, so that they can be laid out so again."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from deblur._typing import Pixels
from deblur.io.metadata import Entry
from deblur.io.picture._pixels import channels, has_alpha

ASSOCIATED, UNASSOCIATED = 1, 2  # the two kinds of alpha


@dataclass(frozen=True)
class Sheet:
    """Frames of one size. A pixel is a grey or RGB, and then a sample for each of the `extras`."""

    frames: int = 1
    colours: int = 1
    extras: tuple[int, ...] = ()  # a kind of alpha, or 0 for a band of data
    planar: bool = False
    contiguous: bool = False  # as ImageJ reads a stack
    inverted: bool = False  # the least value is white
    icc: bytes | None = None
    palette: Pixels | None = None  # through which measured values are shown
    order: str = "<"  # of the bytes in the tags
    tags: dict[int, Entry] = field(default_factory=dict)
    resolution: tuple[tuple[int, ...], tuple[int, ...], int] | None = None

    @classmethod
    def of(cls, page: Pixels, icc: bytes | None, *, premultiplied: bool) -> Self:
        alpha = (ASSOCIATED if premultiplied else UNASSOCIATED,) * has_alpha(page)
        return cls(colours=channels(page) - len(alpha), extras=alpha, icc=icc)

    def split(self, pixels: Pixels) -> list[Pixels]:
        """The pages of (frames, rows, columns, samples). Each has any alpha, which hides holes."""
        pages = (frame[..., group] for frame in pixels for group in self._groups())
        return [page[..., 0] if page.shape[2] == 1 else page for page in pages]

    def join(self, pages: Iterator[Pixels]) -> Pixels:
        """Undo `split`, with as many pages as that takes."""
        frames = []
        for _ in range(self.frames):
            samples: dict[int, Pixels] = {}
            for group in self._groups():
                samples.update(
                    zip(group, np.moveaxis(np.atleast_3d(next(pages)), 2, 0), strict=True)
                )
            frames.append(np.stack([samples[n] for n in sorted(samples)], 0 if self.planar else 2))
        return np.stack(frames)

    def _groups(self) -> list[list[int]]:
        extras = range(self.colours, self.colours + len(self.extras))
        alpha = [n for n, kind in zip(extras, self.extras, strict=True) if kind][:1]
        return [[*range(self.colours), *alpha], *([n, *alpha] for n in extras if n not in alpha)]
