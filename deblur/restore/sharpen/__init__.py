"""Non-blind deconvolution: the picture, once its blur is known."""

from deblur.restore.sharpen._calibrate import Blur, Calibration, calibrate
from deblur.restore.sharpen._deconvolve import NO_HISTORY, sharpen

__all__ = ["NO_HISTORY", "Blur", "Calibration", "calibrate", "sharpen"]
