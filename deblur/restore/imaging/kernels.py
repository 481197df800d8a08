"""The shape of a kernel: pruning it, and measuring where it lies."""

from itertools import product

import numpy as np

from deblur._typing import Array


def identity(size: int) -> Array:
    """The kernel that does not blur."""
    return resize(np.ones((1, 1), np.float32), size)


def prune(kernel: Array, faint: float, island: float) -> Array:
    """Drop taps below `faint` times the peak, and islands below `island` of the mass.

    A faint tap stays where its neighbourhood is bright enough: that is the thin trail of a shake.
    """
    padded = np.pad(kernel, 1)
    rows = 0.44 * padded[1:-1] + 0.28 * (padded[2:] + padded[:-2])
    around = 0.44 * rows[:, 1:-1] + 0.28 * (rows[:, 2:] + rows[:, :-2])
    least = faint * kernel.max()
    kept = np.where((kernel >= least) | (around > least / 2), kernel, 0)
    islands = _islands(kept)
    masses = [kept[taps].sum() for taps in islands]
    for taps, mass in zip(islands, masses, strict=True):
        if mass < min(island * sum(masses), max(masses)):
            kept[taps] = 0
    return np.asarray(kept / kept.sum())


def centroid(kernel: Array) -> Array:
    """The centre of mass, from the middle tap."""
    taps = np.indices(kernel.shape).reshape(2, -1) - (np.array(kernel.shape)[:, None] - 1) / 2
    return np.asarray((taps * kernel.ravel()).sum(1) / kernel.sum())


def extent(kernel: Array) -> tuple[Array, Array]:
    """The first and last row and column that hold any tap, from the middle tap."""
    taps = np.argwhere(kernel > 0) - (np.array(kernel.shape) - 1) / 2
    return taps.min(0), taps.max(0)


def middle(kernel: Array, radius: float, faint: float = 0) -> Array:
    """The point nearest to the centroid with every tap above `faint` of the peak in `radius`."""
    first, last = extent(kernel - faint * kernel.max())
    play = np.maximum(radius - (last - first) / 2, 0)
    return np.asarray(
        np.clip(centroid(kernel), (first + last) / 2 - play, (first + last) / 2 + play)
    )


def resize(kernel: Array, size: int) -> Array:
    """The same kernel in more room."""
    return np.pad(kernel, (size - len(kernel)) // 2)


def trim(kernel: Array) -> Array:
    """The smallest kernel with the same middle and the same taps."""
    first, last = extent(kernel)
    spare = len(kernel) // 2 - int(max(*-first, *last))
    return np.ascontiguousarray(kernel[spare : len(kernel) - spare, spare : len(kernel) - spare])


def spread(kernel: Array) -> float:
    """The root mean square distance of the kernel's mass from its centroid."""
    taps = np.indices(kernel.shape) - len(kernel) // 2 - centroid(kernel)[:, None, None]
    return float(np.sqrt((kernel * taps**2).sum()))


def presses_on_border(kernel: Array) -> bool:
    """Whether the outermost taps are bright enough to suggest that the blur goes on."""
    sides = kernel[0], kernel[-1], kernel[:, 0], kernel[:, -1]
    return bool(max(side.max() for side in sides) > 0.15 * kernel.max())


def diffuseness(kernel: Array) -> float:
    """The width of the kernel's mass, were it a trail from end to end. A shake's is 1 to 4."""
    first, last = extent(kernel)
    taps = kernel[kernel > 0]
    return float(np.exp(-(taps * np.log(taps)).sum()) / (np.hypot(*(last - first)) + 1))


def _islands(kernel: Array) -> list[tuple[tuple[int, ...], ...]]:
    """The indices of each group of taps that touch by a side or a corner."""
    unseen = set(map(tuple, np.argwhere(kernel > 0).tolist()))
    islands = []
    while unseen:
        island = [unseen.pop()]
        for row, col in island:
            near = unseen.intersection(product(range(row - 1, row + 2), range(col - 1, col + 2)))
            unseen -= near
            island.extend(near)
        islands.append(tuple(zip(*island, strict=True)))
    return islands
