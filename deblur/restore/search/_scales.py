"""The scales at which a search looks at a picture, and the room that a kernel has at each."""

import math
from typing import NamedTuple

import numpy as np

from deblur.restore.survey import Survey, View

SEARCH, STUDY, WHOLE = 120_000, 150_000, 330_000  # pixels in a view: to search, refine, decide
_SPREAD = 5.5  # pixels: a blur is found best where it has this spread, or is about 20 long
_ROOM, _SPREADS = 61, 14  # for a kernel there, at least, since the width may be out by half
KERNELS_A_SIDE = 4
_LONGEST = 130  # refining stops at the scale where the kernel is that long
_NEAR = 0.75  # so near the finest scale, a view is taken at it


class Scales(NamedTuple):
    """`size` bounds the kernel, if given."""

    survey: Survey
    size: int | None

    @property
    def finest(self) -> float:
        return 1 / self.survey.reduction

    def snapped(self, zoom: float) -> float:
        return self.finest if zoom > _NEAR * self.finest else zoom

    def entire(self, pixels: float) -> View:
        """The whole picture, in about that many pixels."""
        return self.survey.view(self.snapped(self.survey.zoom_for(pixels)), math.inf)

    def room(self, zoom: float, slack: float = 1) -> int:
        """The largest kernel at a scale."""
        size = self.size or slack * min(self.survey.shape) / KERNELS_A_SIDE
        return max(3, int(size * zoom) | 1)

    def for_search(self, spread: float, closest: float) -> tuple[View, int]:
        """A view that suits a blur of that spread, and the room that its kernel gets."""
        spread = min(spread, (self.size or math.inf) / 4)
        zoom = max(min(_SPREAD / spread, closest), self.survey.zoom_for(SEARCH))
        zoom = self.snapped(zoom)
        room = min(self.room(zoom), max(_ROOM, int(_SPREADS * spread * zoom) | 1))
        return self.survey.view(zoom, SEARCH, max(KERNELS_A_SIDE * room, 200)), room

    def for_decision(self, searched: float) -> View:
        """More of the picture than the search saw at that zoom, or else the same in more detail."""
        return self.survey.view(
            self.snapped(max(searched, self.survey.zoom_for(WHOLE))), WHOLE, 280
        )

    def study(self, zoom: float, length: float, pixels: int = STUDY) -> View:
        """A view that suits a kernel of that length."""
        side = (KERNELS_A_SIDE + 1) * length
        return self.survey.view(zoom, max(pixels, min(side**2, WHOLE)), max(side, 256))

    def ladder(self, zoom: float, length: int, ratio: float) -> list[float]:
        """The scales from one to the finest that is worth having, for a kernel of that length."""
        last = self.snapped(zoom * max(1, _LONGEST / length))
        steps = max(1, math.ceil(math.log(last / zoom, ratio)))
        return [*np.geomspace(zoom, last, steps + 1)[1:-1].tolist(), last]

    def reduction(self, zoom: float) -> int:
        """That of the deconvolution, for a blur that is known at this scale."""
        return max(self.survey.reduction, int(1 / zoom + 1e-9))
