"""Non-blind deconvolution: the picture, once its blur is known."""

from deblur.restore.sharpen._calibrate import Blur, Calibration, calibrate
from deblur.restore.sharpen._deconvolve import NO_HISTORY, sharpen
from deblur.restore.sharpen._nonblind import Deconvolution, Stride
from deblur.restore.sharpen._observed import Observed
from deblur.restore.sharpen._plan import edge_priors, texture_priors
from deblur.restore.sharpen._tint import Tint

__all__ = [
    "NO_HISTORY",
    "Blur",
    "Calibration",
    "Deconvolution",
    "Observed",
    "Stride",
    "Tint",
    "calibrate",
    "edge_priors",
    "sharpen",
    "texture_priors",
]
