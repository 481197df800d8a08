"""The parts of a picture that its kernel harms, such as those that were sharp. They are kept."""

import math
from itertools import count
from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array, Pixels
from deblur.restore.arrays import Box, dilate, local_mean, resample, shape_of
from deblur.restore.check._comparison import Blocks, Comparison
from deblur.restore.fitted import MODELS
from deblur.restore.measure import Photo

_NEAR, _EVEN = 1.5, 0.8  # blocks
_KEPT = 2.0, 3.5  # log odds of harm: up to the first a block is changed, and from the second kept
_BAND = 200_000  # pixels at a time


class PartFeatures(NamedTuple):
    """What the model `harms_part` sees: a value for each block."""

    own: Blocks
    near: Blocks  # the means around it, by the blocks' change
    usual: Blocks  # and those of the whole picture
    most_stopped: Array  # in the blocks near it, whose ghosts may reach it
    most_crisp: Array
    spread: Array  # logarithms, of the kernel
    roughness: Array
    excess: Array  # the crispness near it, beyond what that roughness leaves

    @classmethod
    def of(cls, comparison: Comparison) -> Self:
        blocks = comparison.blocks
        maps, weights = np.array(blocks), np.exp(blocks.change)[None]
        near = local_mean(maps * weights, _NEAR) / local_mean(weights, _NEAR)
        usual = (maps * weights).sum((1, 2), keepdims=True) / weights.sum() + 0 * maps
        most = dilate(dilate(np.stack([blocks.stopped, blocks.crispness + blocks.edge])))
        spread, roughness = (
            np.full_like(most[0], math.log(each))
            for each in (comparison.spread, comparison.roughness)
        )
        rest = *most, spread, roughness, Blocks(*near).crispness - roughness / 2
        return cls._make([blocks, Blocks(*near), Blocks(*usual), *rest])

    @classmethod
    def of_row(cls, row: Array) -> Self:
        own, near, usual, rest = np.split(row, len(Blocks._fields) * np.arange(1, 4))
        return cls(Blocks(*own), Blocks(*near), Blocks(*usual), *rest)

    def rows(self) -> Array:
        maps = np.array([*self.own, *self.near, *self.usual, *self[3:]])
        return maps.reshape(len(maps), -1).T


def harm_odds(comparison: Comparison) -> Array:
    """For each block, the log odds that it is plainly the worse for the change."""
    odds = MODELS["harms_part"].predict(PartFeatures.of(comparison).rows()).astype(np.float32)
    return np.asarray(local_mean(odds.reshape(1, *comparison.blocks.edge.shape), _EVEN)[0])


def shares_of_change(odds: Array) -> Array:
    """From 1 down to 0 for a block that is kept."""
    return np.asarray(((_KEPT[1] - odds) / (_KEPT[1] - _KEPT[0])).clip(0, 1))


def blend_back(photo: Photo, result: Pixels, box: Box, shares: Array, side: int) -> None:
    """Move a result back toward its input. `shares` is what stays of each block of that side."""
    found, (_, cols) = photo.with_array(result), shape_of(box)
    step = math.ceil(_BAND / cols / side)
    for first, top in zip(count(0, step), range(box[0].start, box[0].stop, step * side)):
        band = slice(top, min(top + step * side, box[0].stop)), box[1]
        near = shares[max(0, first - 1) : first + step + 1]
        share: Array | float = float(near.min())
        if share < near.max():
            offset = (first, 0) + (np.divide(shape_of(band), side) - shares.shape) / 2
            share = resample(shares[None], shape_of(band), side, offset)[0]
        if np.min(share) < 1:
            planes, result[band] = found.planes(band), photo.array[band]
            photo.store(planes, band, result, share)
