"""Giving colours, which were solved at half the size, the fine detail of the brightness."""

from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array
from deblur.restore.fitted import SHARPEN
from deblur.restore.imaging import kernels

_DARK = 0.03


class Tint(NamedTuple):
    """In a small neighbourhood the colours lie on a line, so each follows the brightness."""

    slopes: Array  # of each colour against the brightness, at half the size
    left: Array  # the detail at that size that they do not predict

    @classmethod
    def of(cls, planes: Array, brightness: Array, noise: float) -> Self:
        """Where there is no detail to tell, it is taken for shading, which scales all colours."""
        hue = np.maximum(planes + _DARK, 0) / np.maximum(brightness + _DARK, _DARK)
        usual = 1 + SHARPEN["shading"] * (hue - 1)
        colours, grey = (each - _near(each) for each in (planes, brightness))
        colours -= usual * grey
        own = _near(colours * grey) / (_near(grey * grey) + noise**2)
        return cls(usual + own, colours - own * grey)


def _near(planes: Array) -> Array:
    return kernels.softened(planes, 0.3)
