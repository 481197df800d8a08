"""The last step: the picture, once its blur is known."""

from deblur.restore.sharpen._deconvolve import METHOD, Blur, sharpen
from deblur.restore.sharpen._nonblind import Deconvolution, LinearLightDeconvolution, Prior

__all__ = ["METHOD", "Blur", "Deconvolution", "LinearLightDeconvolution", "Prior", "sharpen"]
