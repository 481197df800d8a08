"""The last step: the picture, once its blur is known."""

from deblur.restore.sharpen._calibrate import Blur, calibrate
from deblur.restore.sharpen._deconvolve import sharpen

__all__ = ["Blur", "calibrate", "sharpen"]
