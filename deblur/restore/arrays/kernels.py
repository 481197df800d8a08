"""The shape of a kernel: pruning it, and measuring where it lies."""

import math
from collections.abc import Iterator

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices, Pixels
from deblur.optim import prox
from deblur.restore.arrays._grid import grid_for
from deblur.restore.arrays._resample import resample


def identity(size: int) -> Array:
    """The kernel that does not blur."""
    return resize(np.ones((1, 1), np.float32), size)


def prune(kernel: Array, faint: float, island: float) -> Array:
    """Drop taps below `faint` times the peak, and islands below `island` of the mass.

    A faint tap stays where its neighbourhood is bright enough: that is a shake's thin part.
    """
    around = soften(resize(kernel, len(kernel) + 2), 0.28)[1:-1, 1:-1]
    least = faint * kernel.max()
    kept = np.where((kernel >= least) | (around > least / 2), kernel, 0)
    labels = islands(kept > 0)
    masses = np.bincount(labels.ravel(), kept.ravel())
    kept[(masses < min(island * masses.sum(), masses.max()))[labels]] = 0
    return np.asarray(kept / kept.sum())


def soften(planes: Array, side: float) -> Array:
    """Each value gives the share `side` to either neighbour, down and then across."""
    for axis in -2, -1:
        flow, planes = (side * np.diff(planes, axis=axis)).swapaxes(axis, 0), planes.copy()
        lines = planes.swapaxes(axis, 0)
        lines[:-1] += flow
        lines[1:] -= flow
    return planes


def centroid(kernel: Array) -> Array:
    """The centre of mass, from the middle tap."""
    return np.array([shadow @ taps / shadow.sum() for shadow, taps in _shadows(kernel)])


def extent(kernel: Array) -> tuple[Array, Array]:
    """The first and last row and column that hold any tap, from the middle tap."""
    (down, across), (rows, cols) = (kernel > 0).nonzero(), kernel.shape
    corners = np.array([[down[0], across.min()], [down[-1], across.max()]])
    first, last = corners - [(rows - 1) / 2, (cols - 1) / 2]
    return first, last


def _shadows(kernel: Array) -> Iterator[tuple[Array, Array]]:
    """Down and then across: the kernel's sums along the other axis, and their places."""
    for axis, side in enumerate(kernel.shape):
        yield kernel.sum(1 - axis, float), np.arange((1 - side) / 2, side / 2)


def middle(kernel: Array, radius: float, faint: float = 0) -> Array:
    """The point nearest to the centroid with every tap above `faint` of the peak in `radius`."""
    first, last = extent(kernel - faint * kernel.max())
    play = np.maximum(radius - (last - first) / 2, 0)
    return np.asarray(
        np.clip(centroid(kernel), (first + last) / 2 - play, (first + last) / 2 + play)
    )


def resize(kernel: Array, size: int) -> Array:
    """The same kernel, or stack of them, padded or cut to a square. All sides are odd."""
    square = np.zeros((*kernel.shape[:-2], size, size), kernel.dtype)
    rows, cols = (min(side, size) for side in kernel.shape[-2:])
    _middle_of(square, rows, cols)[:] = _middle_of(kernel, rows, cols)
    return square


def _middle_of(kernel: Array, rows: int, cols: int) -> Array:
    top, left = (kernel.shape[-2] - rows) // 2, (kernel.shape[-1] - cols) // 2
    return kernel[..., top : top + rows, left : left + cols]


def magnify(
    kernel: Array, zoom: float, size: int | None = None, offset: Array | float = 0.0
) -> Array:
    """The kernel at another scale, about the point `offset` from its middle, summing to 1."""
    size = size or math.ceil((len(kernel) + 1) * zoom) | 1
    return prox.clip_and_rescale(resample(kernel[None], (size, size), zoom, offset, "constant")[0])


def length(kernel: Array) -> int:
    """The longer side of the box that holds every tap."""
    first, last = extent(kernel)
    return int(max(last - first)) + 1


def trim(kernel: Array) -> Array:
    """The smallest kernel with the same middle and the same taps."""
    first, last = extent(kernel)
    return resize(kernel, 2 * int(max(*-first, *last)) + 1)


def spread(kernel: Array) -> float:
    """The root mean square distance of the kernel's mass from its centroid."""
    sides = zip(_shadows(kernel), centroid(kernel), strict=True)
    return math.sqrt(sum(shadow @ np.square(taps - mean) for (shadow, taps), mean in sides))


def covariance(kernel: Array) -> Array:
    """Of its mass, down and across."""
    places = np.indices(kernel.shape, float).reshape(2, -1)
    return np.cov(places, aweights=kernel.ravel().clip(0), ddof=0)


def presses_on_border(kernel: Array) -> bool:
    """Whether the outermost taps are bright enough to suggest that the blur goes on."""
    sides = kernel[0], kernel[-1], kernel[:, 0], kernel[:, -1]
    return bool(max(side.max() for side in sides) > 0.15 * kernel.max())


def diffuseness(kernel: Array) -> float:
    """The width of the kernel's mass, were it a trajectory from end to end. A shake's is 1 to 4."""
    first, last = extent(kernel)
    taps = kernel[kernel > 0]
    return float(np.exp(-(taps * np.log(taps)).sum()) / (np.hypot(*(last - first)) + 1))


def likeness(first: Array, second: Array) -> float:
    """The cosine between two kernels, at the shift that suits them best."""
    grid = grid_for((len(first) + len(second),) * 2, np.float32)
    first, second = (np.ascontiguousarray(each, np.float32) for each in (first, second))
    grid.convolve(first, grid.spectrum(second), overlaps := np.empty(grid.shape, grid.dtype), True)
    return float(overlaps.max() / (np.linalg.norm(first) * np.linalg.norm(second)))


def has_second_peak(kernel: Array) -> bool:
    """Whether a bright island lies well apart from the brightest. A ring around that is none."""
    soft, places = soften(kernel, 0.25), np.indices(kernel.shape)
    for level in np.array([0.05, 0.3]) * soft.max():
        labels = islands(soft > level)
        main = labels == labels.flat[soft.argmax()]
        for label in np.unique(labels[(soft > 2 * level) & ~main]):
            apart = places[:, labels == label].mean(1) - places[:, main].mean(1)
            if np.hypot(*apart) ** 2 > main.sum() / np.pi:
                return True
    return False


def islands(taps: Pixels) -> Indices:
    """Number from 1 the groups of true taps that touch by a side or a corner."""
    return native.label_islands(np.ascontiguousarray(taps).view(np.uint8))
