"""What every step of one search shares: the picture, a first look at it, and its scales."""

import logging
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from deblur._forks import cached_property
from deblur._threads import Map
from deblur._typing import Array
from deblur.restore._meter import Progress, no_progress
from deblur.restore.arrays import kernels
from deblur.restore.estimate.selection import Width
from deblur.restore.fitted import chance
from deblur.restore.inputs import Options
from deblur.restore.measure import Sharpness, Survey, View, is_flat
from deblur.restore.model import BlurEstimate, Field

LOG = logging.getLogger("deblur.search")
SMALLEST_SIDE, _SMALLEST_AREA = 24, 48 * 48
PLAINLY_FINE = -4.0  # log odds of a blur
SEARCH, STUDY, WHOLE = 120_000, 150_000, 330_000  # pixels in a view: to search, refine, decide
_SPREAD = 5.5  # pixels: a blur is found best where it has this spread, or is about 20 long
_ROOM, _SPREADS = 61, 14  # for a kernel there, at least, since the width may be out by half
KERNELS_A_SIDE = 4
_LONGEST = 130  # refining stops at the scale where the kernel is that long
_NEAR = 0.75  # so near the finest scale, a view is taken at it


@dataclass(frozen=True, eq=False)
class Search:
    """`progress` is told of each piece of work that is done, in the `Meter`'s units."""

    survey: Survey
    options: Options = Options()  # noqa: RUF009
    pool: Map = map
    progress: Progress = no_progress

    @cached_property
    def obstacle(self) -> Literal["small", "flat"] | None:
        """Why no blur could show in the pictures, if that is so."""
        shape, count = self.survey.shape, len(self.survey.parts)
        if min(shape) < max(SMALLEST_SIDE, 2 * (self.size or 0)):
            return "small"
        if math.prod(shape) * count < _SMALLEST_AREA:
            return "small"
        view = self.survey.view(self.snap(self.survey.zoom_for(SEARCH)), SEARCH)
        return "flat" if is_flat(view) else None

    @cached_property
    def width(self) -> Width:
        """The first look: how wide the blur is, and the odds that there is one."""
        width = Width.of(Sharpness.of(self.survey, self.pool))
        LOG.debug(
            "first look: spread %.1f px, chance of blur %.3f", width.spread, chance(width.odds)
        )
        return width

    @property
    def is_plainly_fine(self) -> bool:
        """Whether the first look settles that there is nothing to remove."""
        is_wanted = self.options.removes_softness and self.width.is_soft
        return self.width.odds < PLAINLY_FINE and not is_wanted

    @property
    def is_due(self) -> bool:
        """Whether to go beyond the first look, which takes 20 times as long."""
        insists = self.options.is_steered or self.options.listed
        return not self.obstacle and (insists or not self.is_plainly_fine)

    @property
    def size(self) -> int | None:
        return self.options.kernel_size

    def kernel_of(self, estimate: BlurEstimate) -> Array:
        """As the user gets it: at the picture's own scale, and of the size that was asked for."""
        kernel = kernels.trim(estimate.at(1).kernel)
        return kernels.magnify(kernel, 1, self.size) if self.size else kernel

    def field_of(self, estimate: BlurEstimate) -> Field:
        shape = estimate.zoom * np.array(self.survey.photo.shape)
        return self.for_deconvolution(estimate.poses.field(shape), estimate.zoom)

    def for_deconvolution(self, field: Field, zoom: float) -> Field:
        """A field of the scale `zoom`, for the picture itself, reduced as far as it can be."""
        reduction = max(self.survey.reduction, int(1 / zoom + 1e-9))
        taps = field.rescale(1 / reduction / zoom).trim().kernels
        borders = field.row_borders / zoom, field.column_borders / zoom
        return Field(taps, field.cells, *borders, self.survey.photo.shape, reduction)

    @property
    def finest(self) -> float:
        return 1 / self.survey.reduction

    def snap(self, zoom: float) -> float:
        return self.finest if zoom > _NEAR * self.finest else zoom

    def entire(self, pixels: float) -> View:
        """The whole picture, in about that many pixels."""
        return self.survey.view(self.snap(self.survey.zoom_for(pixels)), math.inf)

    def room(self, zoom: float, slack: float = 1) -> int:
        """The largest kernel at a scale."""
        size = self.size or slack * min(self.survey.shape) / KERNELS_A_SIDE
        return max(3, int(size * zoom) | 1)

    def for_search(self, spread: float, closest: float) -> tuple[View, int]:
        """A view that suits a blur of that spread, and the room that its kernel gets."""
        spread = min(spread, (self.size or math.inf) / 4)
        zoom = max(min(_SPREAD / spread, closest), self.survey.zoom_for(SEARCH))
        zoom = self.snap(zoom)
        room = min(self.room(zoom), max(_ROOM, int(_SPREADS * spread * zoom) | 1))
        return self.survey.view(zoom, SEARCH, max(KERNELS_A_SIDE * room, 200)), room

    def for_decision(self, searched: float) -> View:
        """More of the picture than the search saw at that zoom, or else the same in more detail."""
        return self.survey.view(self.snap(max(searched, self.survey.zoom_for(WHOLE))), WHOLE, 280)

    def study(self, zoom: float, length: float, pixels: int = STUDY) -> View:
        """A view that suits a kernel of that length."""
        side = (KERNELS_A_SIDE + 1) * length
        return self.survey.view(zoom, max(pixels, min(side**2, WHOLE)), max(side, 256))

    def ladder(self, zoom: float, length: int, ratio: float) -> list[float]:
        """The scales from one to the finest that is worth having, for a kernel of that length."""
        last = self.snap(zoom * max(1, _LONGEST / length))
        steps = max(1, math.ceil(math.log(last / zoom, ratio)))
        return [*np.geomspace(zoom, last, steps + 1)[1:-1].tolist(), last]
