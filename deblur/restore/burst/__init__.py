"""Merging a burst: several frames of one scene, each of which has lost other frequencies."""

from deblur.restore.burst._frames import Aligned as Aligned
from deblur.restore.burst._merge import merge_frames as merge_frames
from deblur.restore.burst._registration import Thumbnail as Thumbnail, register as register
from deblur.restore.burst._result import (
    SURPLUS as SURPLUS,
    Frame as Frame,
    Merged as Merged,
    Unusable as Unusable,
)
from deblur.restore.burst._sorting import MOST_FRAMES as MOST_FRAMES, Sorting as Sorting
