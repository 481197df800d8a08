"""A point of light on a dark ground is a picture of the kernel itself."""

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import grid_for, kernels, local_mean
from deblur.restore.search.generators._candidate import Candidate, Setting, Source
from deblur.restore.survey import View

_GAMMA = 2.2
_PEAKS = 24  # the brightest are tried
_OUTLINE = 0.1  # of a streak's peak
_LEAST_TAPS = 6
_PEERS = 4


def streak(setting: Setting) -> list[Candidate]:
    kernel = best_streak(setting.view, setting.room)
    return [] if kernel is None else [setting.candidate(Source.STREAK, kernel)]


def best_streak(view: View, size: int) -> Array | None:
    """Of the bright shapes that stand alone, the one that the others resemble most, if any."""
    light = view.grey(_GAMMA) * view.visible
    ground = local_mean(light, size / 6)
    for _ in range(2):  # so that a highlight does not raise its own ground
        ground = local_mean(np.minimum(light, ground), size / 6)
    streaks = _isolated(np.pad(light - ground, [(0, 0), (size, size), (size, size)]), size)
    if not streaks:
        return None
    grid = grid_for((2 * max(map(len, streaks)),) * 2, light.dtype)
    units = [each / np.linalg.norm(each) for each in streaks]
    overlaps, likeness = np.empty(grid.shape, light.dtype), np.zeros((len(units),) * 2)
    for i, spectrum in enumerate(map(grid.spectrum, units)):
        for j in range(i):
            grid.convolve(units[j], spectrum, overlaps, True)
            likeness[i, j] = likeness[j, i] = overlaps.max()
    # Any two blobs are alike. It says more when two long, thin shapes are.
    lengths = np.sqrt([kernels.spread(each) / kernels.diffuseness(each) for each in streaks])
    support = np.sort(likeness**4, 1)[:, -_PEERS:].sum(1) + 0.01
    return streaks[np.argmax(support * lengths)]


def _isolated(excess: Array, size: int) -> list[Array]:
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
