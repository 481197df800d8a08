"""Stamps, subtitles, watermarks, dust and stuck pixels: what was laid over the blurred scene.

A suspect is a group of touching blocks that is far crisper than the picture. It may also be a
lamp's streak, print, or a subject in focus, so a fitted model decides.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices, Pixels
from deblur.restore.arrays import Box, kernels, local_mean, quantile, shape_of
from deblur.restore.fitted import MODELS
from deblur.restore.measure._photo import Photo

MARK_BLOCK = 4  # pixels. The first starts at (1, 1), since a difference needs neighbours.
_BAND = 200_000  # pixels at a time
_OWN = 0.75  # the share of the blocks that shows the picture's own crispness
_SEED, _EDGE = (0.018, 3), (0.03, 4)  # second differences: the least, and times the picture's own
_HIGHER = 3  # times those
_ABRUPT = 0.27  # a pixel-sharp edge's second difference, beside its contrast
_MOST, _HOLE = 0.3, 0.01  # shares of the picture: all suspects, and the inside of a letter
_NEAR = 4  # blocks
_SAME = 0.04  # between two values of one ink


class MarkFeatures(NamedTuple):
    """What the model `marks` sees: a value for each suspect. Sizes and ratios are logarithms."""

    crispness: Array  # in the weakest direction, at its crispest block
    excess: Array  # that, beside the picture's own
    abruptness: Array  # its second differences beside its contrast
    roundness: Array  # the weakest direction beside the strongest, in its blocks
    isotropy: Array  # and over all of it
    darkest: Array
    brightest: Array
    dark_ink: Array  # the share of its edges that reach its darkest value
    bright_ink: Array
    ground: Array  # the usual dark side of its edges
    surroundings: Array  # the other blocks' second differences near it, beside its own
    area: Array
    height: Array
    width: Array
    twins: Array  # the suspects of about its size, as streaks have
    line: Array  # the suspects' blocks in its rows, as the letters of a line have
    lead: Array  # of the crispest suspect over this one
    rivals: Array  # the suspects' usual abruptness, beside its own
    # The rest are of the whole picture.
    suspects: Array  # how many there are
    cover: Array
    edges: Array  # the root mean square of its second differences, beside the usual one
    threshold: Array


def find_marks(photo: Photo, region: Box) -> Pixels | None:
    """True on and beside any marks, for the whole picture. None if the region has none."""
    blocks = [
        np.r_[False, is_mark][labels]
        for labels, features in find_suspects(photo, region)
        if (is_mark := MODELS["marks"].predict(np.column_stack(features)) > 0).any()
    ]
    if not blocks:
        return None
    pixels = np.any(blocks, 0).repeat(MARK_BLOCK, 1).repeat(MARK_BLOCK, 0)
    marks = np.zeros(photo.shape, bool)
    marks[region][1:, 1:][: len(pixels), : pixels.shape[1]] = pixels
    return marks


def find_suspects(photo: Photo, region: Box) -> Iterator[tuple[Indices, MarkFeatures]]:
    """Each block's suspect, counted from 1, and their features, at each of two thresholds.

    At the higher one, a strong mark comes apart from any edge of the scene that it touches.
    """
    if min(shape_of(region)) < 4 * MARK_BLOCK:
        return
    blocks = _crispness(photo, region)
    weakest, strongest, (low, high) = blocks[:4].min(0), blocks[:4].max(0), blocks[4:]
    own = quantile(weakest[::2, ::2], _OWN)
    seed, edge = (max(least, times * own) for least, times in (_SEED, _EDGE))
    for threshold in 1, _HIGHER:
        if not (seeds := weakest > threshold * seed).any():
            return
        edges = strongest > np.maximum(_ABRUPT * (high - low), threshold * edge)
        labels = kernels.islands(edges)
        suspects = edges & (np.bincount(labels[seeds], minlength=labels.max() + 1) > 0)[labels]
        if 0 < suspects.mean() < _MOST:
            gaps = kernels.islands(~suspects)
            inside = (np.bincount(gaps.ravel()) < _HOLE * gaps.size)[gaps]
            labels = kernels.islands(suspects | inside)
            yield labels, _features(labels, suspects, blocks, own, threshold)


def _crispness(photo: Photo, region: Box) -> Array:
    rows, cols = ((side - 2) // MARK_BLOCK for side in shape_of(region))
    blocks, step = np.empty((6, rows, cols), np.float32), 1 + _BAND // cols // MARK_BLOCK**2
    for first in range(0, rows, step):
        some, top = blocks[:, first : first + step], region[0].start + MARK_BLOCK * first
        planes = photo.planes((slice(top, top + MARK_BLOCK * some.shape[1] + 2), region[1]))
        if planes.max() > 1:  # or a bright star would be a mark
            planes = np.minimum(planes, 1) + np.log(np.maximum(planes, 1))
        native.crispness(planes, some)
    return blocks


def _features(
    labels: Indices, suspects: Pixels, blocks: Array, own: float, threshold: float
) -> MarkFeatures:
    order = np.argsort(owners := labels[suspects] - 1, stable=True)
    owners, places = owners[order], np.argwhere(suspects)[order]
    (*directions, low, high), area = blocks[:, *places.T], np.bincount(owners)
    weakest, strongest = np.min(directions, 0), np.max(directions, 0)
    starts = area.cumsum() - area

    def mean(values: Pixels) -> Array:
        """Over each suspect's blocks, by their crispness."""
        return np.asarray(np.bincount(owners, values * strongest) / np.bincount(owners, strongest))

    crispness, darkest = np.maximum.reduceat(weakest, starts), np.minimum.reduceat(low, starts)
    brightest, top = np.maximum.reduceat(high, starts), np.minimum.reduceat(places, starts)
    sides = np.log(np.maximum.reduceat(places, starts) - top + 1)
    abruptness = mean(strongest) / (mean(high - low) + 0.01)
    _, kinds, twins = np.unique(np.rint(2 * sides), axis=0, return_inverse=True, return_counts=True)
    powers = np.array([np.bincount(owners, np.square(each)) for each in directions])
    others = local_mean((blocks[:2].max(0) * ~suspects)[None], _NEAR)[0, *places.T]
    edges = math.sqrt(np.square(blocks[:2, ::2, ::2]).mean()) / (own + 1e-3)
    whole = len(area), suspects.mean(), edges, threshold
    features = [
        np.log(crispness),
        np.log(crispness / (own + 1e-3)),
        np.log(abruptness),
        mean(weakest / strongest),
        np.log(powers.min(0) / powers.max(0) + 1e-3),
        darkest,
        brightest,
        mean(low < darkest[owners] + _SAME),
        mean(high > brightest[owners] - _SAME),
        mean(low),
        np.log(mean(others) / mean(strongest) + 1e-3),
        np.log(area),
        *sides.T,
        np.log(twins[kinds.ravel()]),
        np.log(mean(suspects.mean(1)[places[:, 0]]) / suspects.mean()),
        np.log(crispness.max() / crispness),
        np.log(np.average(abruptness, weights=area) / abruptness),
        *(np.full(len(area), math.log(each + 1e-6)) for each in whole),
    ]
    return MarkFeatures._make(features)
