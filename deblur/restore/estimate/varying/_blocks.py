"""How well each blur of the bank explains the spectrum of each block of a picture."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from deblur._threads import Map
from deblur._typing import Array
from deblur.restore.arrays import differences
from deblur.restore.estimate.varying._bank import BLOCK, Bank
from deblur.restore.measure import View

GAMMA, _STRIDE = 1.8, 20
_LEAST_NOISE = 0.0012  # rounding to 8 bits leaves this much
_CONTRASTS, _NOISES = np.geomspace(0.03, 3e4, 15, dtype=np.float32), (0.03, 0.3, 0.9)
_ROWS = 4  # of blocks at a time


def block_costs(view: View, bank: Bank, pool: Map) -> Array:
    """(rows, columns, gains): minus the log likelihood of each block's spectrum, after Whittle.

    The noise is each block's own, and the scene's contrast each direction's own, so that only the
    way in which the power falls, along each direction, tells the blurs apart.
    """
    (grey,), gains = view.grey(GAMMA), bank.gains
    tops, lefts = (
        ((np.arange(count) + 0.5) * side / count - BLOCK / 2).clip(0, side - BLOCK).astype(int)
        for side, count in zip(grey.shape, np.rint(np.divide(grey.shape, _STRIDE)), strict=True)
    )
    gradients = sliding_window_view(
        np.stack(differences(grey)) * view.weights, (BLOCK,) * 2, (1, 2)
    )
    sectors = [bank.sectors == number for number in np.unique(bank.sectors)]
    models = [
        [
            _terms(_CONTRASTS[:, None, None] * gains[:, own] + noise * bank.noise[own])
            for own in sectors
        ]
        for noise in _NOISES
    ]

    def costs(first: int) -> Array:
        blocks = gradients[:, tops[first : first + _ROWS]][:, :, lefts] * bank.window
        power = np.square(np.abs(np.fft.rfft2(blocks)[..., bank.chosen])).sum(0)
        power = power.reshape(-1, power.shape[-1]) + _LEAST_NOISE**2 * bank.noise
        power /= np.quantile((power / bank.noise)[:, bank.high], 0.3, 1, keepdims=True) / 0.36
        parts = [np.pad(power[:, own], [(0, 0), (0, 1)], constant_values=1) for own in sectors]
        totals = [
            sum(
                (p @ t).reshape(len(p), -1, len(gains)).min(1)
                for p, t in zip(parts, terms, strict=True)
            )
            for terms in models
        ]
        return np.asarray(np.min(totals, 0)).reshape(-1, len(lefts), len(gains))

    return np.concatenate(list(pool(costs, range(0, len(tops), _ROWS))))


def _terms(variances: Array) -> Array:
    """The matrix that takes a block's power, followed by a 1, to sum(power / v + log v)."""
    terms = np.concatenate([1 / variances, np.log(variances).sum(2, keepdims=True)], 2)
    return terms.reshape(-1, terms.shape[2]).T
