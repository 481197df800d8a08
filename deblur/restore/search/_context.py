"""What every step of one search shares."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from deblur.restore.imaging import Map
from deblur.restore.search._scales import Scales


class Variety(Enum):
    """How far the blur may differ from place to place."""

    UNIFORM = auto()
    ROTATION = auto()
    REGIONS = auto()


class Context(NamedTuple):
    """`progress` is told of each piece of work that is done, in the `Meter`'s units."""

    scales: Scales
    variety: Variety = Variety.ROTATION
    seed: int = 0
    each: Map = map
    progress: Callable[[float], object] = float
