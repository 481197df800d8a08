"""An even move along a straight line."""

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import shapes
from deblur.restore.estimate.generators._generator import Generator, Setting
from deblur.restore.measure import Spectrum

_LEAST_LENGTH = 3  # pixels


class Line(Generator):
    name, family = "line", "motion"

    def propose(self, setting: Setting) -> list[Array]:
        return [best_line(setting.spectrum, setting.room)]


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
