"""What every generator is given, and what it gives."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from deblur._threads import Map
from deblur._typing import Array
from deblur.restore.measure import Spectrum, Streaks, View
from deblur.restore.model import Source


class Setting(NamedTuple):
    """A view of the picture, in which no kernel is wider than `room`."""

    view: View
    spectrum: Spectrum
    streaks: Streaks
    room: int
    oval: Array  # the covariance of the mild blur that would leave its edges so steep, unreduced
    seed: int
    pool: Map


class Generator(Source, ABC):
    """A subclass names itself and declares the traits in which it differs from `Source`."""

    @abstractmethod
    def propose(self, setting: Setting) -> list[Array]:
        """Any number of kernels, at the view's scale."""
