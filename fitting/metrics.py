"""How good a kernel or a result is, against a case's truth."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from deblur.restore.arrays import kernels, shrink

AMOUNTS = np.linspace(0, 1, 11)
_GRID, _SPREAD = 160, 9  # kernels are compared at a scale that gives the true one at most this
_SHIFTS = np.linspace(-0.75, 0.75, 7)
_MOST_PIXELS, _BEST = 1_400_000, 1e-4  # a larger result is reduced; an error of 40 dB is none
_BORDER, _USUAL = 12, 7  # the part of a side that is left out; a usual one of AMOUNTS
_BLOCK, _FAINT, _MASKING, _GHOST_COST = 8, 5e-5, 0.03, 0.5

_FREQUENCY = np.hypot(fft.fftfreq(_GRID)[:, None], fft.rfftfreq(_GRID))
_SCENE = 2e-4 * (_FREQUENCY + 0.01) ** -2.2  # a usual photograph's power
_NOISE = 5e-5


def quality(kernel, zoom, truth):
    """At most 2: the share of the true kernel's gain that one at that scale has, plus its likeness.

    The gain is a Wiener filter's on a usual scene, which stands in for a deconvolution.
    """
    scale = min(1, _SPREAD / kernels.spread(truth))
    ours, true = kernels.magnify(kernel, scale / zoom), kernels.magnify(truth, scale)
    softened = (ndimage.gaussian_filter(np.pad(each, 3), 0.7) for each in (ours, true))
    ours, true = (fft.rfft2(each, (_GRID, _GRID)) for each in (ours, true))
    return _wiener_gain(true, ours) / _wiener_gain(true, true) + kernels.likeness(*softened)


def _wiener_gain(true, ours):
    inverse = ours.conj() / (np.abs(ours) ** 2 + 4 * _NOISE / _SCENE + 2e-3)

    def error(gain):
        overlap = _around_peak(_SCENE * true * gain, (_GRID, _GRID)).max()
        powers = _SCENE * (1 + np.abs(true * gain) ** 2) + _NOISE * np.abs(gain) ** 2
        return _sums(powers, (_GRID, _GRID), 0, 0)[0, 0] - 2 * overlap

    return max(-2, 10 * np.log10(error(1) / error(inverse)))


def _around_peak(spectrum, shape):
    peak = np.unravel_index(fft.irfft2(spectrum, shape).argmax(), shape)
    return _sums(spectrum, shape, *(at + _SHIFTS for at in peak))


def _sums(spectrum, shape, rows, cols):
    """The inverse transform at some places, which may lie between the pixels."""
    down = np.exp(2j * np.pi * np.outer(rows, fft.fftfreq(shape[0])))
    across = np.exp(2j * np.pi * np.outer(fft.rfftfreq(shape[1]), cols))
    across[1:-1] *= 2
    return (down @ spectrum @ across).real / np.prod(shape)


class Merits(NamedTuple):
    """In dB, for each of AMOUNTS of a change."""

    gains: np.ndarray  # of PSNR
    ghosts: np.ndarray  # what a block loses on average, where those that gain count as losing none

    @property
    def seen(self):
        """PSNR forgives a faint outline in a plain place, beside the large errors at the edges.
        The eye does not.
        """
        return self.gains - _GHOST_COST * self.ghosts


def merits(blurred, result, sharp):
    """Of the change from one plane of bytes to another. A dim picture is stretched first.

    A blind result is defined only up to a shift, so each is aligned, inside a border.
    """
    planes = _stretch(blurred, result, sharp, 1 + (sharp.size > _MOST_PIXELS))
    errors, shifts = _aligned_errors(*planes)
    errors = np.maximum(errors, _BEST)
    return Merits(10 * np.log10(errors[0] / errors), _ghosts(*planes, shifts[_USUAL]))


def block_errors(blurred, result, sharp, factor, side):
    """The input's and the result's mean squares, at one part in `factor` of the size."""
    rows, cols = (length // factor * factor for length in sharp.shape)
    *pictures, sharp = _stretch(*(each[:rows, :cols] for each in (blurred, result, sharp)), factor)
    shifts = _aligned_errors(*pictures, sharp)[1]
    errors = [each - _shift(sharp, shifts[at]) for each, at in zip(pictures, (0, -1), strict=True)]
    return shrink(np.square(errors), side) + _FAINT


def _stretch(blurred, result, sharp, factor):
    span = max(30, float(np.ptp(sharp)))
    return shrink((np.stack([blurred, result, sharp]) - sharp.mean(dtype=float)) / span, factor)


def _shift(plane, shift):
    return ndimage.shift(plane, -shift, order=1, mode="nearest")


def _ghosts(blurred, result, sharp, shift):
    """An error shows as far as it stands above the block's own detail, and above what is faint."""
    sharp, border = _shift(sharp, shift), min(sharp.shape) // _BORDER
    planes = np.float32([blurred - sharp, result - blurred, sharp])
    error, change, sharp = planes[:, border:-border, border:-border]
    before, both, after, power, mean = shrink(
        np.stack([error * error, error * change, change * change, sharp * sharp, sharp]), _BLOCK
    )
    unseen, amounts = _FAINT + _MASKING * (power - mean * mean), AMOUNTS[:, None, None]
    growth = (2 * amounts * both + amounts**2 * after) / (before + unseen)
    return 10 * np.log10(1 + growth.clip(0)).mean((1, 2))


def _aligned_errors(blurred, result, sharp):
    """For each of AMOUNTS, the mean square at the best shift, and that shift."""
    border = min(sharp.shape) // _BORDER
    shape = [2 * fft.next_fast_len(n // 2 + 1) for n in sharp.shape]
    inner = np.pad(np.ones(np.subtract(sharp.shape, 2 * border)), border)
    before, change = inner * blurred, inner * (result - blurred)
    sharp = np.pad(sharp, [(0, n - m) for n, m in zip(shape, sharp.shape, strict=True)], "edge")
    spectrum = fft.rfft2(sharp)
    # The squared error at every shift is quadratic in the amount.
    level = fft.rfft2(sharp**2) * fft.rfft2(inner, shape).conj()
    level -= 2 * spectrum * fft.rfft2(before, shape).conj()
    slope = -2 * spectrum * fft.rfft2(change, shape).conj()
    near = np.r_[1 - border : border]
    whole = [fft.irfft2(each, shape)[np.ix_(near, near)] for each in (level, slope)]
    powers = np.vdot(change, change), 2 * np.vdot(before, change), np.vdot(before, before)

    @cache
    def between_pixels(row, col):
        return [
            _sums(each, shape, near[row] + _SHIFTS, near[col] + _SHIFTS) for each in (level, slope)
        ]

    errors, shifts = [], []
    for amount in AMOUNTS:
        best = np.unravel_index((whole[0] + amount * whole[1]).argmin(), whole[0].shape)
        levels, slopes = between_pixels(*best)
        around = levels + amount * slopes
        errors.append(around.min() + np.polyval(powers, amount))
        shifts.append(near[list(best)] + _SHIFTS[list(divmod(around.argmin(), len(_SHIFTS)))])
    return np.array(errors) / inner.sum(), shifts
