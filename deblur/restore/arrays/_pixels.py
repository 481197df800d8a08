"""Small operations on pixels, where NumPy's or SciPy's own are slow to run or to import."""

import numpy as np

from deblur._typing import Array, Pixels


def differences(images: Array) -> tuple[Array, Array]:
    """To the next pixel down and across, and zero where there is none."""
    down, across = np.empty_like(images), np.empty_like(images)
    down[..., -1, :] = across[..., -1] = 0
    np.subtract(images[..., 1:, :], images[..., :-1, :], out=down[..., :-1, :])
    np.subtract(images[..., 1:], images[..., :-1], out=across[..., :-1])
    return down, across


def pad_edges(planes: Array, margin: int) -> Array:
    """A stack of planes with their borders repeated. `np.pad` is slow on small ones."""
    count, rows, cols = planes.shape
    out = np.empty((count, rows + 2 * margin, cols + 2 * margin), planes.dtype)
    middle = out[:, margin : margin + rows]
    middle[..., margin : margin + cols] = planes
    middle[..., :margin], middle[..., margin + cols :] = planes[..., :1], planes[..., -1:]
    out[:, :margin], out[:, margin + rows :] = middle[:, :1], middle[:, -1:]
    return out


def dilate(images: Pixels) -> Pixels:
    """The largest of each pixel and its eight neighbours."""
    for axis in -1, -2:
        lines, images = images.swapaxes(axis, 0), images.copy()
        grown = images.swapaxes(axis, 0)
        np.maximum(grown[1:], lines[:-1], out=grown[1:])
        np.maximum(grown[:-1], lines[1:], out=grown[:-1])
    return images


def quantile(values: Array, share: float) -> float:
    """For finite values. `np.quantile` asks for two ranks at once, which is not vectorised."""
    below, part = divmod(share * (values.size - 1), 1)
    ranked, rank = np.partition(values, int(below), None), int(below)
    low = float(ranked[rank])
    return low + part * (float(ranked[rank + 1 :].min()) - low) if part else low
