"""How much each pixel should count when a kernel is fitted."""

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import LocalMean, differences

_RADIUS = 0.11  # of the kernel's width
_NEAR = 0.3  # of the mean edge energy: with this much nearby, a pixel counts half


def trust(
    images: Array, residuals: Array, usable: Array, distrust: float, dominance: float
) -> Array:
    """Each pixel's weight, from 0 to 1, for a stack of sharp images and their residuals."""
    margin = (images.shape[1] - residuals.shape[1]) // 2
    radius = max(1.0, _RADIUS * (2 * margin + 1))
    rows, cols = residuals.shape[1:]
    seen = images[:, margin - 1 : margin + rows + 1, margin - 1 : margin + cols + 1]
    down, across = seen[:, 2:, 1:-1] - seen[:, :-2, 1:-1], seen[:, 1:-1, 2:] - seen[:, 1:-1, :-2]
    energy, smooth = down**2 + across**2, LocalMean(residuals, radius)
    # The penalty flattens fine texture, and a kernel fitted there would make up for that.
    slopes = differences(residuals)
    error = np.maximum(smooth(slopes[0] ** 2 + slopes[1] ** 2), 0)
    # A lone subject on a plain ground must not be judged by the ground's error.
    typical = max(_mean(error, usable), _mean(error, usable * np.sqrt(energy)) / 2) + 1e-12
    weights = usable / (1 + distrust / typical * error)
    weights /= 1 + dominance * _dominance(down, across, energy, weights, smooth)
    # Far from any edge there is only noise to fit.
    nearby = np.maximum(LocalMean(energy, max(2, 0.6 * margin))(energy), 0)
    weights *= nearby / (nearby + _NEAR * nearby.mean() + 1e-12)
    return weights


def _mean(values: Array, weights: Array) -> float:
    return float((values * weights).sum() / (weights.sum() + 1e-12))


def _dominance(
    down: Array, across: Array, energy: Array, weights: Array, smooth: LocalMean
) -> Array:
    """How far the edges near each pixel run in a direction that the picture has too much of.

    Parallel edges say nothing about the blur along them, and leave a streak in the kernel.
    """
    yy, xy, xx = (
        (weights * a * b).sum() for a, b in [(down, down), (down, across), (across, across)]
    )
    (least, most), directions = np.linalg.eigh([[yy, xy], [xy, xx]])
    main = float(directions[0, 1]) * down + float(directions[1, 1]) * across
    share = smooth(main**2) / (smooth(energy) + 0.01 * energy.mean() + 1e-12)
    excess = float((most - least) / (least + 0.01 * most + 1e-12))
    return np.asarray(excess * np.square(np.square(share.clip(0, 1))))
