"""How much noise a blurred picture has. Blur leaves little else at the finest scale."""

from itertools import product

import numpy as np

from deblur._typing import Array, Pixels
from deblur.restore.arrays import Box, quantile, shape_of, to_opponent
from deblur.restore.measure._photo import Photo

_SIDE, _SAMPLES = 192, 3
_JPEG_BLOCK = 8


def noise_levels(photo: Photo, region: Box) -> Array:
    """The standard deviation in each opponent channel, counting JPEG's errors as noise."""
    if min(shape_of(region)) < 2 * _JPEG_BLOCK:
        return np.zeros(photo.colours)
    boxes, levels = list(product(_spread(region[0]), _spread(region[1]))), photo.levels
    planes = np.stack([photo.planes(box) for box in boxes], 1)
    unclipped = (planes.min(0) != 0) & (planes.max(0) < levels.white)
    for box, sound in zip(boxes, unclipped, strict=True):
        sound &= photo.weights(box) == 1
    channels = to_opponent(planes)
    white = np.array([white_noise(channel, unclipped) for channel in channels])
    # JPEG keeps colour far more coarsely than brightness.
    blocks = _blockiness(channels[0]) * np.array([1, 1.6, 1.6])[: photo.colours]
    return np.asarray(np.hypot(white, blocks))


def _spread(part: slice) -> list[slice]:
    """A few evenly spaced runs that start alike on JPEG's grid."""
    length = part.stop - part.start
    count = min(_SAMPLES, length // _SIDE)
    if count < 2:
        return [part]
    centres = (np.arange(count) + 0.5) * length / count
    starts = (centres - _SIDE / 2).astype(int) // _JPEG_BLOCK * _JPEG_BLOCK
    return [slice(start, start + _SIDE) for start in part.start + starts]


def white_noise(samples: Array, unclipped: Pixels | None = None) -> float:
    """Its deviation in a stack of grey images, by a filter that ignores straight edges."""
    response = np.diff(np.diff(samples, 2, axis=1), 2, axis=2)
    response = response.ravel() if unclipped is None else response[unclipped[:, 1:-1, 1:-1]]
    return quantile(np.abs(response[::3]), 0.5) / 6 / 0.6745 if response.size else 0.0


def _blockiness(samples: Array) -> float:
    """How much rougher one line in eight is than the rest, both down and across."""
    excess = []
    for lines in samples, samples.swapaxes(1, 2):
        jumps = np.minimum(np.abs(np.diff(lines, 3, axis=1)), 0.05).mean((0, 2))
        phases = np.sort([jumps[phase::_JPEG_BLOCK].mean() for phase in range(_JPEG_BLOCK)])
        excess.append(max(phases[-1] ** 2 - (1.15 * phases[2]) ** 2, 0))
    return float(np.sqrt(min(excess)) * 0.35)
