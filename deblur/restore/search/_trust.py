"""How much each pixel should count when a kernel is fitted."""

from functools import partial

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import differences, local_mean
from deblur.restore.search._weights import Weights

_RADIUS = 0.11  # of the kernel's width
_NEAR = 0.3  # of the mean edge energy: with this much nearby, a pixel counts half


def trust(images: Array, residuals: Array, usable: Array, weights: Weights) -> Array:
    """Each pixel's weight, from 0 to 1, for a stack of sharp images and their residuals."""
    margin = (images.shape[1] - residuals.shape[1]) // 2
    rows, cols = residuals.shape[1:]
    seen = images[:, margin - 1 : margin + rows + 1, margin - 1 : margin + cols + 1]
    down, across = seen[:, 2:, 1:-1] - seen[:, :-2, 1:-1], seen[:, 1:-1, 2:] - seen[:, 1:-1, :-2]
    smooth = partial(local_mean, radius=max(1.0, _RADIUS * (2 * margin + 1)))
    energy, slopes = down**2 + across**2, differences(residuals)
    # The penalty flattens fine texture, and a kernel fitted there would make up for that.
    error = smooth(slopes[0] ** 2 + slopes[1] ** 2)
    # A lone subject on a plain ground must not be judged by the ground's error.
    typical = max(_mean(error, usable), _mean(error, usable * np.sqrt(energy)) / 2) + 1e-12
    trusted = usable / (1 + weights.distrust / typical * error)
    # Far from any edge there is only noise to fit.
    nearby = local_mean(energy, max(2, 0.6 * margin))
    trusted *= nearby / (nearby + _NEAR * nearby.mean() + 1e-12)
    # The local direction of the edges, as the cosine and sine of twice its angle.
    energy = np.asarray(smooth(energy))
    scale = 1 / (energy + (0.015 * float(energy.mean()) + 1e-12))
    cosine, sine = smooth(down**2 - across**2) * scale, smooth(2 * down * across) * scale
    # Parallel edges say nothing about the blur along them, and leave a streak in the kernel.
    excess, along = _prevailing(cosine, sine, energy * trusted)
    trusted /= 1 + 2 * weights.dominance * excess * np.square(np.square((1 + along) / 2))
    # Edges at right angles, as on a building or a page, leave a cross.
    excess, along = _prevailing(cosine**2 - sine**2, 2 * cosine * sine, energy * trusted)
    trusted /= 1 + weights.squareness * excess * np.square(np.maximum(along, 0))
    return trusted


def _mean(values: Array, weights: Array) -> float:
    return float(np.einsum("wij,wij", values, weights) / (weights.sum() + 1e-12))


def _prevailing(cosine: Array, sine: Array, weights: Array) -> tuple[float, Array]:
    """How strongly one direction prevails, and each pixel's agreement with it, from -1 to 1."""
    first, second = _mean(cosine, weights), _mean(sine, weights)
    length = float(np.hypot(first, second)) + 1e-9
    return length / (1.02 - length), cosine * (first / length) + sine * (second / length)
