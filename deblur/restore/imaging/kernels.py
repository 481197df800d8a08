"""The shape of a kernel: pruning it, and measuring where it lies."""

import math

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices, Pixels
from deblur.optim import prox
from deblur.restore.imaging._resample import resample


def identity(size: int) -> Array:
    """The kernel that does not blur."""
    return resize(np.ones((1, 1), np.float32), size)


def prune(kernel: Array, faint: float, island: float) -> Array:
    """Drop taps below `faint` times the peak, and islands below `island` of the mass.

    A faint tap stays where its neighbourhood is bright enough: that is the thin trail of a shake.
    """
    around, least = softened(np.pad(kernel, 1), 0.28)[1:-1, 1:-1], faint * kernel.max()
    kept = np.where((kernel >= least) | (around > least / 2), kernel, 0)
    labels = islands(kept > 0)
    masses = np.bincount(labels.ravel(), kept.ravel())
    kept[(masses < min(island * masses.sum(), masses.max()))[labels]] = 0
    return np.asarray(kept / kept.sum())


def softened(planes: Array, side: float) -> Array:
    """Each value gives the share `side` to either neighbour, down and then across."""
    planes = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(1, 1), (1, 1)], "edge")
    planes = (1 - 2 * side) * planes[..., 1:-1, :] + side * (
        planes[..., 2:, :] + planes[..., :-2, :]
    )
    return (1 - 2 * side) * planes[..., 1:-1] + side * (planes[..., 2:] + planes[..., :-2])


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
    """The same kernel, or stack of them, in more room."""
    margin = (size - kernel.shape[-1]) // 2
    return np.pad(kernel, [(0, 0)] * (kernel.ndim - 2) + [(margin, margin)] * 2)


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


def likeness(first: Array, second: Array) -> float:
    """The cosine between two kernels, at the shift that suits them best."""
    shape = (len(first) + len(second),) * 2
    overlaps = np.fft.irfft2(np.fft.rfft2(first, shape) * np.fft.rfft2(second, shape).conj())
    return float(overlaps.max() / np.sqrt(np.square(first).sum() * np.square(second).sum()))


def islands(taps: Pixels) -> Indices:
    """Number from 1 the groups of true taps that touch by a side or a corner."""
    return native.label_islands(np.ascontiguousarray(taps).view(np.uint8))
