"""Colours follow the brightness: that clears them of noise, and gives them its fine detail."""

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import kernels, local_mean
from deblur.restore.fitted import DECONVOLVE

_DARK = 0.03


def without_blotches(planes: Array, brightness: Array, spread: float, noise: float) -> Array:
    """The colours, less any variation of their own that is as weak as amplified noise.

    A wide kernel amplifies noise at scales that the priors, which see a few pixels, do not reach.
    The rest is a guided filter's (He, Sun and Tang 2010): a line in the brightness at each place.
    """
    radius, noise = max(1, DECONVOLVE["blotch"] * spread), DECONVOLVE["blotch_noise"] * noise
    means, level = local_mean(planes, radius), local_mean(brightness, radius)
    variance = local_mean(brightness * brightness, radius) - level * level
    usual = _shading(means, level)
    own = local_mean(planes * brightness, radius) - means * level - usual * variance
    slopes = usual + own / (variance + noise**2)
    left = planes - local_mean(means - slopes * level, radius)
    left -= local_mean(slopes, radius) * brightness
    power = local_mean(np.square(left).sum(0, keepdims=True), radius / 2) / noise**2
    return np.asarray(planes - left / (1 + np.square(power)))


def colour_slopes(planes: Array, brightness: Array, noise: float) -> tuple[Array, Array]:
    """Each colour's slope against the brightness, and the detail that this does not predict.

    In a small neighbourhood the colours lie on a line. Where there is no detail to tell its slope,
    a change of brightness is taken for shading, which scales all colours.
    """
    usual = _shading(planes, brightness)
    colours, grey = (each - _near(each) for each in (planes, brightness))
    colours -= usual * grey
    own = _near(colours * grey) / (_near(grey * grey) + noise**2)
    return usual + own, colours - own * grey


def _shading(planes: Array, brightness: Array) -> Array:
    hue = np.maximum(planes + _DARK, 0) / np.maximum(brightness + _DARK, _DARK)
    return np.asarray(1 + DECONVOLVE["shading"] * (hue - 1))


def _near(planes: Array) -> Array:
    return kernels.soften(planes, 0.3)
