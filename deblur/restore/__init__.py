"""Deblurring arrays."""

from deblur.restore._api import Deblurred, deblur, deconvolve, estimate_kernel

__all__ = ["Deblurred", "deblur", "deconvolve", "estimate_kernel"]
