"""What every generator is given, and what it gives."""

import math
from enum import StrEnum, auto
from typing import NamedTuple, Self

from deblur._typing import Array
from deblur.optim import History
from deblur.restore.imaging import Map
from deblur.restore.search.blind import Poses
from deblur.restore.sharpen import NO_HISTORY
from deblur.restore.survey import Spectrum, Streaks, View


class Source(StrEnum):
    """Where a candidate began."""

    COMPACT = auto()
    ENCODED = auto()
    EXTENDED = auto()
    SATURATED = auto()
    TRAJECTORY = auto()
    STREAK = auto()
    DISK = auto()
    LINE = auto()
    OVAL = auto()
    ROTATION = auto()


class Candidate(NamedTuple):
    """A guess at the blur of the picture at the scale `zoom`."""

    source: Source
    poses: Poses
    zoom: float
    history: History = NO_HISTORY

    @property
    def kernel(self) -> Array:
        return self.poses.kernel

    def at(self, zoom: float) -> Self:
        """The same at another scale."""
        if zoom == self.zoom:
            return self
        size = math.ceil((len(self.kernel) + 1) * zoom / self.zoom) | 1
        return self._replace(poses=self.poses.magnified(zoom / self.zoom, size, 0.0, 0), zoom=zoom)


class Setting(NamedTuple):
    """A view of the picture, in which no kernel is wider than `room`."""

    view: View
    spectrum: Spectrum
    streaks: Streaks
    room: int
    oval: Array  # the covariance of the mild blur that would leave its edges so steep, unreduced
    seed: int
    each: Map

    def candidate(self, source: Source, kernel: Array) -> Candidate:
        return Candidate(source, Poses.of(kernel), self.view.zoom)
