"""The scale that has detail. Many megapixels, or an enlargement, have none at their own."""

import math
from itertools import product

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import Box, quantile, shape_of, shrink
from deblur.restore.measure._noise import white_noise
from deblur.restore.measure._photo import Photo
from deblur.restore.measure._view import View

_BLOCK, _BLOCKS_A_SIDE = 64, 20
_LEAST_PIXELS, _MOST = 70_000, 8
_KEPT = 0.4  # cycles a pixel that survive a change of scale
_EDGY, _PLAIN = 0.1, 0.3  # the shares of the blocks that show the detail, and the noise
_OVER_NOISE = 2  # edges carry more noise than plain parts do
_NEGLIGIBLE = 0.0013  # of their power
_FLAT = 1e-3


def reduction_for(photo: Photo, region: Box) -> int:
    """How many times smaller a region can be made, losing little but noise from its best edges."""
    shape = shape_of(region)
    most = min(_MOST, math.isqrt(math.prod(shape) // _LEAST_PIXELS), min(shape) // (2 * _BLOCK))
    if most < 2:
        return 1
    spans = [
        [
            slice(at, at + _BLOCK)
            for at in np.linspace(
                part.start, part.stop - _BLOCK, min(_BLOCKS_A_SIDE, side // _BLOCK), dtype=int
            )
        ]
        for part, side in zip(region, shape, strict=True)
    ]
    blocks = np.stack([photo.planes((down, across)).mean(0) for down, across in product(*spans)])
    blocks -= blocks.mean((1, 2), keepdims=True)
    power = _windowed_power(blocks)
    frequency = np.hypot(np.fft.fftfreq(_BLOCK)[:, None], np.fft.rfftfreq(_BLOCK))
    whole = power.sum((1, 2))

    def loses_little(factor: int) -> bool:
        lost = power[:, (frequency > _KEPT / factor) & (frequency < 2 * _KEPT / factor)].sum(1)
        edgy, noise = lost >= quantile(lost, 1 - _EDGY), quantile(lost, _PLAIN)
        detail = lost[edgy].mean() - min(_OVER_NOISE * noise, 0.7 * lost[edgy].mean())
        return bool(detail < _NEGLIGIBLE * whole[edgy].mean())

    return next(filter(loses_little, range(most, 1, -1)), 1)


def _windowed_power(blocks: Array) -> Array:
    """As from `rfft2`, which takes over twice as long over so many small squares."""
    waves = np.fft.fft(np.diag(np.hanning(_BLOCK))).astype(np.complex64)
    across = np.ascontiguousarray(waves[:, : _BLOCK // 2 + 1]).view(np.float32)
    spectra = waves.T @ (blocks @ across).view(np.complex64)
    return np.asarray(np.square(spectra.real) + np.square(spectra.imag))


def is_flat(view: View) -> bool:
    """Whether nothing varies beyond the noise, once a plain slope is taken out."""
    rows, cols = (side - side % 2 for side in view.shape)
    grey = shrink(view.grey()[:, :rows, :cols], 2)  # or dithering would pass for far more noise
    step = min(4, min(grey.shape[1:]) // 3)
    middle = slice(step, -step)
    bends = grey[:, middle, middle] * 4 - grey[:, 2 * step :, middle] - grey[:, : -2 * step, middle]
    bends -= grey[:, middle, 2 * step :] + grey[:, middle, : -2 * step]
    return bool(np.square(bends).mean() / 20 - 1.3 * white_noise(grey) ** 2 < _FLAT**2)
