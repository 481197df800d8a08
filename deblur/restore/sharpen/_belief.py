"""Which pixels to believe. A stamp, a stuck pixel or a part that is sharp was not blurred."""

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import LocalMean
from deblur.restore.sharpen._nonblind import Observed

_RIPPLE = 0.1  # JPEG takes up to this from a clipped pixel
_FINE, _NEAR = 1.2, 2.0  # pixels
_TOLERANCE, _SHARE = 2.5, 0.5  # what may be left: times the misfit, and of the detail's power


def belief_in(observed: Observed, residual: Array, misfit: float) -> Array:
    """For each pixel, from 1 down to 0 where the fine detail around it is left unexplained.

    A stamp's detail stays in the residual whole. A lamp's streak is as fine, but a kernel explains
    most of it.
    """
    nearly_clipped = observed.planes > observed.clipped - _RIPPLE
    residual = np.where(nearly_clipped, np.minimum(residual, 0), residual)
    greys = np.stack([residual.mean(0), observed.planes.mean(0)])
    fine = (greys - LocalMean(greys, _FINE)(greys)) * observed.visible
    left, detail = LocalMean(fine, _NEAR)(np.square(fine)).clip(0)
    excess = left / (np.float32(_TOLERANCE * misfit) ** 2 + _SHARE * detail)
    return np.asarray(1 / (1 + np.square(np.square(np.square(excess.clip(0, 100))))))
