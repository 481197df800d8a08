"""An even move along a straight line."""

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import shapes
from deblur.restore.search.generators._candidate import Candidate, Setting, Source
from deblur.restore.survey import Spectrum

_LEAST_LENGTH = 3  # pixels


def line(setting: Setting) -> list[Candidate]:
    return [setting.candidate(Source.LINE, best_line(setting.spectrum, setting.room))]


def best_line(spectrum: Spectrum, size: int) -> Array:
    """A line's bands are evenly spaced, so the cepstrum dips at the lag from end to end."""
    cepstrum = spectrum.cepstrum()
    lags = np.indices(cepstrum.shape) - len(cepstrum) // 2
    length = np.hypot(*lags)
    allowed = (length >= _LEAST_LENGTH) & (np.abs(lags).max(0) < size)
    # A longer line's bands are narrower, and its dip is shallower.
    dip = lags.reshape(2, -1)[:, np.argmin(np.where(allowed, cepstrum * np.sqrt(length), np.inf))]
    near = (dip + np.subtract(offset, 1) / 2 for offset in np.ndindex(3, 3))
    return min((shapes.line(end.clip(1 - size, size - 1)) for end in near), key=spectrum.roughness)
