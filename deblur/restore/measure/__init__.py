"""What the pixels are: their levels, noise and weights, and how steep their edges are."""

from deblur.restore.measure._counts import sky_under as sky_under
from deblur.restore.measure._detail import is_flat as is_flat
from deblur.restore.measure._marks import (
    MARK_BLOCK as MARK_BLOCK,
    MarkFeatures as MarkFeatures,
    find_suspects as find_suspects,
)
from deblur.restore.measure._noise import white_noise as white_noise
from deblur.restore.measure._photo import Photo as Photo
from deblur.restore.measure._sharpness import (
    DIRECTIONS as DIRECTIONS,
    Edges as Edges,
    Overall as Overall,
    Sharpness as Sharpness,
)
from deblur.restore.measure._spectrum import (
    MOST_REACH as MOST_REACH,
    Spectrum as Spectrum,
    lag_window as lag_window,
)
from deblur.restore.measure._streaks import Streaks as Streaks
from deblur.restore.measure._survey import Survey as Survey, measure_pictures as measure_pictures
from deblur.restore.measure._view import View as View
from deblur.restore.measure._windows import best_windows as best_windows
