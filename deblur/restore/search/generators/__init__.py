"""The sources of candidate kernels. Each is cheap and often wrong, and they fail differently."""

from collections.abc import Callable
from functools import partial

from deblur.restore.search.generators._candidate import Candidate, Setting, Source
from deblur.restore.search.generators._cepstral import trajectory
from deblur.restore.search.generators._disk import disk
from deblur.restore.search.generators._grown import grown
from deblur.restore.search.generators._line import best_line, line
from deblur.restore.search.generators._oval import oval
from deblur.restore.search.generators._streak import streak
from deblur.restore.search.generators._trajectories import (
    Trajectories,
    race,
    random_trajectories,
    traced,
)

GENERATORS: list[Callable[[Setting], list[Candidate]]] = [
    trajectory,
    partial(grown, Source.EXTENDED),
    partial(grown, Source.COMPACT),
    partial(grown, Source.ENCODED),
    partial(grown, Source.SATURATED),
    streak,
    disk,
    line,
    oval,
]
"""The slowest first, so that threads end together."""

__all__ = [
    "GENERATORS",
    "Candidate",
    "Setting",
    "Source",
    "Trajectories",
    "best_line",
    "race",
    "random_trajectories",
    "traced",
]
