"""How good a kernel or a result is, against a case's truth."""

from functools import cache

import numpy as np
from scipy import fft, ndimage

from deblur.restore.arrays import kernels, shrink

AMOUNTS = np.linspace(0, 1, 11)
_GRID, _SPREAD = 160, 9  # kernels are compared at a scale that gives the true one at most this
_SHIFTS = np.linspace(-0.75, 0.75, 7)
_MOST_PIXELS, _BEST = 1_400_000, 1e-4  # a larger result is reduced; an error of 40 dB is none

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


def gains(blurred, result, sharp):
    """In dB, for each of AMOUNTS of the change from one plane of bytes to another.

    A blind result is defined only up to a shift, so each is aligned, inside a border.
    """
    factor = 1 + (sharp.size > _MOST_PIXELS)
    blurred, result, sharp = shrink(np.stack([blurred, result, sharp]) / 255, factor) - 0.4
    border, shape = min(sharp.shape) // 12, [2 * fft.next_fast_len(n // 2 + 1) for n in sharp.shape]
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

    errors = []
    for amount in AMOUNTS:
        best = np.unravel_index((whole[0] + amount * whole[1]).argmin(), whole[0].shape)
        levels, slopes = between_pixels(*best)
        errors.append((levels + amount * slopes).min() + np.polyval(powers, amount))
    errors = np.maximum(np.array(errors) / inner.sum(), _BEST)
    return 10 * np.log10(errors[0] / errors)
