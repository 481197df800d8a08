"""How much each pixel should count when a kernel is fitted."""

import numpy as np

from deblur._typing import Array
from deblur.restore._grid import local_mean


def trust(images: Array, residuals: Array, usable: Array, distrust: float) -> Array:
    """Weights from 0 to 1, for a stack of sharp images and their residuals."""
    margin = (images.shape[1] - residuals.shape[1]) // 2
    radius = max(1.0, 0.13 * (2 * margin + 1))
    # The penalty flattens fine texture, and a kernel fitted there would make up for that.
    down, across = differences(residuals)
    error = np.maximum(local_mean(down**2 + across**2, radius), 0)
    typical = float((error * usable).sum() / (usable.sum() + 1)) + 1e-12
    weights = usable / (1 + distrust / typical * error)
    rows, cols = residuals.shape[1:]
    seen = images[:, margin - 1 : margin + rows + 1, margin - 1 : margin + cols + 1]
    return np.asarray(weights / (1 + 4 * _dominance(seen, weights, radius)))


def differences(images: Array) -> tuple[Array, Array]:
    """To the next pixel down and across, and zero where there is none."""
    down, across = np.zeros_like(images), np.zeros_like(images)
    np.subtract(images[..., 1:, :], images[..., :-1, :], out=down[..., :-1, :])
    np.subtract(images[..., 1:], images[..., :-1], out=across[..., :-1])
    return down, across


def _dominance(images: Array, weights: Array, radius: float) -> Array:
    """How far the edges near each inner pixel run in a direction that the picture has too much of.

    Parallel edges say nothing about the blur along them, and leave a streak in the kernel.
    """
    down = images[:, 2:, 1:-1] - images[:, :-2, 1:-1]
    across = images[:, 1:-1, 2:] - images[:, 1:-1, :-2]
    yy, xy, xx = (
        (weights * a * b).sum() for a, b in [(down, down), (down, across), (across, across)]
    )
    (least, most), directions = np.linalg.eigh([[yy, xy], [xy, xx]])
    main = float(directions[0, 1]) * down + float(directions[1, 1]) * across
    energy = down**2 + across**2
    share = local_mean(main**2, radius) / (
        local_mean(energy, radius) + 0.01 * energy.mean() + 1e-12
    )
    excess = float((most - least) / (least + 0.01 * most + 1e-12))
    return np.asarray(excess * np.square(np.square(share.clip(0, 1))))
