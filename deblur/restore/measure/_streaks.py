"""A point of light on a dark ground is a picture of the kernel itself."""

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import grid_for, kernels, local_mean
from deblur.restore.measure._view import View

_GAMMA = 2.2
_PEAKS = 24  # the brightest are tried
_OUTLINE = 0.1  # of a streak's peak
_LEAST_TAPS = 6
_PEERS = 4


class Streaks:
    """The bright shapes of a view that stand alone and fit in `size`, as kernels."""

    def __init__(self, view: View, size: int) -> None:
        light = view.grey(_GAMMA) * view.weights
        ground = local_mean(light, size / 6)
        for _ in range(2):  # so that a highlight does not raise its own ground
            ground = local_mean(np.minimum(light, ground), size / 6)
        self.shapes = _isolated_shapes(
            np.pad(light - ground, [(0, 0), (size, size), (size, size)]), size
        )
        side = max(map(len, self.shapes), default=1) + size
        self._grid, self._size = grid_for((side, side), light.dtype), size
        self._spectra = [self._grid.spectrum(each / np.linalg.norm(each)) for each in self.shapes]

    def support(self, kernel: Array) -> float:
        """How far several shapes resemble a kernel. The nearest may be the kernel itself."""
        kernel, overlaps = kernels.trim(kernel), np.empty(self._grid.shape, self._grid.dtype)
        if len(kernel) > self._size:
            kernel = kernels.magnify(kernel, 1, self._size, kernels.middle(kernel, 0).round())
        unit, likenesses = (kernel / np.linalg.norm(kernel)).astype(overlaps.dtype), []
        for spectrum in self._spectra:
            self._grid.convolve(unit, spectrum, overlaps, True)
            likenesses.append(overlaps.max())
        # Any two blobs are alike. It says more when two long, thin shapes are.
        thinness = np.sqrt(kernels.spread(kernel) / kernels.diffuseness(kernel))
        return float(((np.sort(likenesses)[-_PEERS - 1 : -1] ** 4).sum() + 0.01) * thinness)


def _isolated_shapes(excess: Array, size: int) -> list[Array]:
    """The shapes around the highest peaks, as kernels, where they fit `size`."""
    streaks, unseen = [], excess.copy()
    for _ in range(_PEAKS):
        window, row, col = np.unravel_index(unseen.argmax(), unseen.shape)
        if unseen[window, row, col] <= 0:
            break
        near = window, slice(row - size, row + size + 1), slice(col - size, col + size + 1)
        patch = excess[near] - _OUTLINE * excess[window, row, col]
        labels = kernels.islands(patch > 0)
        shape = labels == labels[size, size]
        unseen[near][shape] = 0
        taps = np.argwhere(shape)
        if len(taps) >= _LEAST_TAPS and np.ptp(taps, axis=0).max() < size - 1:
            kernel = np.where(shape, patch, 0)
            offset = kernels.middle(kernel, 0).round()
            streaks.append(kernels.trim(kernels.magnify(kernel, 1, size, offset)))
    return streaks
