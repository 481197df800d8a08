"""What the pixels are: their range, their noise, and where they have detail."""

from deblur.restore.survey._noise import noise_levels
from deblur.restore.survey._photo import Box, Photo, shape_of
from deblur.restore.survey._windows import Windows, best_windows, choose_windows, cut

__all__ = [
    "Box",
    "Photo",
    "Windows",
    "best_windows",
    "choose_windows",
    "cut",
    "noise_levels",
    "shape_of",
]
