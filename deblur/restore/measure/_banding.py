"""A sensor's banding: noise that is the same all along a row, or all down a column."""

from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import Box, quantile

SAMPLES = 384  # along each line
_ENDS, _LEAST_SIDE = 6, 48  # each end is that part of a line
_ALIKE = 0.4  # the correlation of the two ends
_WHITE, _MOST = 1.5, 0.025  # a scene's own stripes are smoother than white noise, or stronger
_LEAST = 0.0015
_SMOOTH = 0.004  # leaves the bands that are over 25 pixels apart, which no deconvolution amplifies


class Banding(NamedTuple):
    """What was added to each row and to each column, as (colours, lines)."""

    rows: Array
    columns: Array

    @classmethod
    def of(cls, some_columns: Array, some_rows: Array) -> Self | None:
        found = cls(*(np.stack(list(map(_offsets, each))) for each in (some_columns, some_rows.mT)))
        return found if found.rows.any() or found.columns.any() else None

    def within(self, box: Box) -> Self:
        return type(self)(self.rows[:, box[0]], self.columns[:, box[1]])

    def planes(self) -> Array:
        return self.rows[:, :, None] + self.columns[:, None]


def _offsets(lines: Array) -> Array:
    """Of each row. A blurred scene bends little from one to the next, and not alike everywhere."""
    none, end = np.zeros(len(lines), np.float32), lines.shape[1] // _ENDS
    if min(lines.shape) < _LEAST_SIDE:
        return none
    bends = np.diff(lines, 2, 0)
    left, right = _middle(bends[:, :end]), _middle(bends[:, -end:])
    together, apart = _variance(left + right), _variance(left - right)
    if together - apart <= _ALIKE * (together + apart):
        return none
    variance, usual = (together - apart) / 24, _middle(bends)
    steps = _variance(_middle(np.diff(lines, 1, 0)))
    if not _LEAST**2 < variance < _MOST**2 or steps > 2 * _WHITE**2 * variance:
        return none
    # A Wiener filter undoes the second difference.
    most, length = 4 * np.sqrt(6 * variance), 2 * len(lines)
    gain = -np.square(2 * np.sin(np.pi * np.fft.rfftfreq(length)))
    spectrum = np.fft.rfft(np.r_[0, usual.clip(-most, most)], length)
    spectrum *= gain / (gain**2 + _SMOOTH + apart / (2 * _ENDS * variance))
    return np.fft.irfft(spectrum, length)[: len(lines)].astype(np.float32)


def _middle(lines: Array) -> Array:
    """The mean of each row's middle half. A median would keep to the steps of eight bits."""
    quarter = lines.shape[1] // 4
    return np.asarray(np.sort(lines)[:, quarter:-quarter].mean(1))


def _variance(values: Array) -> float:
    return (quantile(np.abs(values), 0.5) / 0.6745) ** 2
