"""The signs of counted light: noise that grows with it, and an empty field under the objects.

Each function takes a grey sample with NaN for gaps, and gives the same answer in any units.
"""

import math

import numpy as np

from deblur._typing import Array, Pixels

_BINS = 0.02, 0.06, 0.15, 0.3, 0.55  # of the range
_FEWEST, _PLENTY = 30, 300  # pixels in a bin
_GROWTH, _SCATTER = 4.0, 1.6  # of the variance: from darkest to brightest, and about its line
_SKY = 0.15  # of the range: half of a sky's pixels are darker
_BLOCK = 8
_EMPTY = 0.08  # the least share of a picture that makes a background
_MOSTLY, _MOST_BLOCKS = 0.7, 64  # the share of a picture that is sky; and blocks along a side
_DARK = 4  # deviations of the noise
_FAINT = 0.025  # the share of the values near zero, from which zeros are data too


def noiseless_level(sample: Array, low: float, width: float) -> float | None:
    """Where the noise's variance, as a line in the level, reaches zero. None if it is no line.

    A photograph's gamma makes its noise about even, and Poisson noise is in proportion.
    """
    if min(sample.shape) < _BLOCK:
        return None
    # Third differences both ways keep little of a blurred scene, even of its stars.
    noise = np.abs(np.diff(np.diff(sample, 3, 0), 3, 1))
    middle = sample[1:-1, 1:-1]
    level = (middle[1:, 1:] + middle[1:, :-1] + middle[:-1, 1:] + middle[:-1, :-1]) / 4
    known = np.isfinite(noise)
    noise, level = noise[known] / width, (level[known] - low) / width
    bins = np.digitize(level, _BINS)
    groups = [bins == i for i, count in enumerate(np.bincount(bins)) if count >= _FEWEST]
    levels = np.array([np.median(level[group]) for group in groups])
    variances = np.array([np.median(noise[group]) ** 2 for group in groups])
    if len(groups) < 3 or variances.min() <= 0:
        return None
    sureness = np.sqrt([min(group.sum(), _PLENTY) for group in groups])
    slope, base = np.polyfit(levels, variances, 1, w=sureness / variances)
    line = slope * levels + base
    if line[0] <= 0 or line[-1] < _GROWTH * line[0]:
        return None
    if np.abs(np.log(variances / line)).max() > math.log(_SCATTER):
        return None
    return float(low - width * max(base / slope, 1e-3))


def shows_a_sky(sample: Array, low: float, width: float) -> bool:
    """Whether it is mostly dark, and finer than an 8-bit photograph of the night can be."""
    values = sample[np.isfinite(sample)]
    return len(np.unique(values)) > 3 * 256 and bool(np.median(values) < low + _SKY * width)


def background_of(sample: Array, width: float) -> float:
    """The level of the darkest part, if that is a wide and even field. Otherwise -inf."""
    means, deviations = _blocks(sample, _BLOCK)
    means, deviations = means[np.isfinite(means)], deviations[np.isfinite(means)]
    if len(means) < 1 / _EMPTY:
        return -math.inf
    darkest = means <= np.quantile(means, _EMPTY)
    # Only noise tells the blocks of an even field apart, or a slope too slight to matter.
    tolerance = float(np.median(deviations[darkest])) / _BLOCK + 2e-3 * width
    return float(np.median(means[darkest])) if means[darkest].std() < tolerance else -math.inf


def sky_under(image: Array) -> Array | None:
    """The smooth surface on which most of a picture lies but for noise, with the rest above it.

    It is a quadratic, which holds a gradient and vignetting. None if there is no such surface.
    """
    side = max(_BLOCK, max(image.shape) // _MOST_BLOCKS)
    means, deviations = _blocks(image, side)
    if (known := np.isfinite(means)).sum() < _FEWEST:
        return None
    down, across = ((np.arange(n) + 0.5) / n for n in image.shape)
    rows, cols = np.argwhere(known).T * side + side // 2
    terms = np.polynomial.polynomial.polyvander2d(down[rows], across[cols], (2, 2))
    means, noise = means[known], float(np.median(deviations[known])) / _BLOCK
    is_sky = deviations[known] <= np.quantile(deviations[known], _MOSTLY)
    for _ in range(4):
        weights = np.linalg.lstsq(terms[is_sky], means[is_sky])[0]
        excess = means - terms @ weights
        is_sky = np.abs(excess) <= max(np.quantile(np.abs(excess), _MOSTLY), 2 * noise)
    if not np.abs(excess[is_sky]).max() < 3 * noise:
        return None
    sky = np.asarray(np.polynomial.polynomial.polygrid2d(down, across, weights.reshape(3, 3)))
    darkest = np.fmin.reduce(_blocks(image - sky, 2)[0], None)  # a bird against it is no star
    return sky if darkest > -_DARK * noise * _BLOCK else None


def are_zeros_missing(values: Pixels) -> bool:
    """Whether they are a dropped plane or padding. Light that falls to zero passes faint values."""
    some = values.ravel()[:: 1 + values.size // 500_000 | 1]
    lit = some[np.isfinite(some) & (some != 0)].astype(float)
    if len(steps := np.diff(np.unique(lit))) < _BLOCK:
        return False
    return bool(np.mean(lit <= max(np.quantile(lit, 0.1) / 2, steps.min())) < _FAINT)


def _blocks(image: Array, side: int) -> tuple[Array, Array]:
    """Their means and their deviations."""
    rows, cols = (length // side for length in image.shape)
    blocks = image[: rows * side, : cols * side].reshape(rows, side, cols, side)
    return blocks.mean((1, 3)), blocks.std((1, 3))
