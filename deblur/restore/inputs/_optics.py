"""A widefield microscope's PSF, from its optics."""

import math

import numpy as np
from scipy import fft

from deblur._typing import Array
from deblur.restore.inputs._kernel import Voxel
from deblur.restore.inputs._measured import as_psf

_DEEPEST, _WIDEST = 4.0, 63  # on either side of the focus: micrometres, and pixels
_FINEST = 9  # samples along a pixel


def widefield(aperture: float, nanometres: float, index: float, voxel: Voxel, planes: int) -> Array:
    """By scalar diffraction with no aberration, as (z, y, x), for a stack of that many planes."""
    wave, half = nanometres / 1000, min(planes - 1, math.ceil(_DEEPEST / voxel[0]))
    slope = math.tan(math.asin(min(aperture / index, 0.9)))
    radius = max(half * voxel[0] * slope, 4 * wave / aperture)
    reach = min(_WIDEST, math.ceil(radius / min(voxel[1:])))
    # A pixel gathers light from all of its area, which may hold several of the finest waves.
    fine = min(math.ceil(4 * max(voxel[1:]) * aperture / wave) | 1, _FINEST)
    side, inner = (4 * reach + 1) * fine, slice(reach, 3 * reach + 1)
    down, across = (fft.fftfreq(side, step / fine) * wave for step in voxel[1:])
    sines = np.hypot(down[:, None], across)
    axial, pupil = np.sqrt((index**2 - sines**2).clip(0)) / wave, sines < aperture
    found = []
    for depth in np.arange(half + 1) * voxel[0]:
        waves = fft.ifft2(pupil * np.exp(2j * np.pi * axial * depth))
        light = fft.fftshift(np.square(np.abs(waves))).reshape(side // fine, fine, -1, fine)
        found.append(light.sum((1, 3))[inner, inner])
    return as_psf(found[:0:-1] + found)
