"""What the pixels are: their range, their noise, and the scale at which they have detail."""

from deblur.restore.survey._counts import sky_under
from deblur.restore.survey._detail import is_flat
from deblur.restore.survey._noise import white_noise
from deblur.restore.survey._photo import Box, Photo, overlap, shape_of
from deblur.restore.survey._sharpness import DIRECTIONS, Edges, Overall, Sharpness
from deblur.restore.survey._spectrum import MOST_REACH, Spectrum, lag_window
from deblur.restore.survey._streaks import Streaks
from deblur.restore.survey._survey import Survey
from deblur.restore.survey._view import View
from deblur.restore.survey._windows import best_windows

__all__ = [
    "DIRECTIONS",
    "MOST_REACH",
    "Box",
    "Edges",
    "Overall",
    "Photo",
    "Sharpness",
    "Spectrum",
    "Streaks",
    "Survey",
    "View",
    "best_windows",
    "is_flat",
    "lag_window",
    "overlap",
    "shape_of",
    "sky_under",
    "white_noise",
]
