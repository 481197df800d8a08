"""Giving colours, which were solved at half the size, the fine detail of the brightness."""

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import kernels
from deblur.restore.fitted import DECONVOLVE

_DARK = 0.03


def colour_slopes(planes: Array, brightness: Array, noise: float) -> tuple[Array, Array]:
    """Each colour's slope against the brightness, and the detail that this does not predict.

    In a small neighbourhood the colours lie on a line. Where there is no detail to tell its slope,
    a change of brightness is taken for shading, which scales all colours.
    """
    hue = np.maximum(planes + _DARK, 0) / np.maximum(brightness + _DARK, _DARK)
    usual = 1 + DECONVOLVE["shading"] * (hue - 1)
    colours, grey = (each - _near(each) for each in (planes, brightness))
    colours -= usual * grey
    own = _near(colours * grey) / (_near(grey * grey) + noise**2)
    return usual + own, colours - own * grey


def _near(planes: Array) -> Array:
    return kernels.soften(planes, 0.3)
