"""How steep a picture's edges are, by direction and by scale. A blur's width is read from that."""

import math
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import local_mean, quantile, resample
from deblur.restore.survey._noise import white_noise
from deblur.restore.survey._spectrum import Spectrum
from deblur.restore.survey._survey import Survey
from deblur.restore.survey._view import View

DIRECTIONS = np.array([(0, 1), (1, 1), (1, 0), (1, -1)])
"""As (down, across). Each is at right angles to the next but one."""

_MOST_PIXELS, _SPECTRUM_PIXELS = 2_200_000, 300_000
_FARTHER, _LEAST_SIDE = 3, 64  # of the second view of the spectrum
_RINGS = 1, 2, 3, 5, 8, 12, 19, 30, 48  # pixels
_OCTAVES, _BLOCK = 5, 12  # a block is that many pixels of its octave wide
_TINY = 1e-7  # a little under the variance that rounding to 8 bits leaves


class Edges(NamedTuple):
    """Along one direction. Each field holds a logarithm for each octave, the finest first.

    A block's fineness is the power of its second differences over that of its first. It is low
    wherever a blur is wider than the octave's pixels.
    """

    usual: Array  # the mean fineness, by the blocks' contrast
    finest: Array  # that of the finest few blocks
    steepest: Array  # the slope of the steepest few, over the picture's deviation
    power: Array  # the mean slope, likewise
    sparsity: Array  # the slopes' root mean square over their mean


class Bands(NamedTuple):
    """The dark bands that a blur leaves in the spectrum. They show in the cepstrum as far out as
    the blur is long. The arrays hold a logarithm for each ring of lags.
    """

    roughness: float
    power: Array
    dip: Array

    @classmethod
    def of(cls, view: View) -> Self:
        spectrum = Spectrum.levelled(view.grey(1.6), view.visible, reach=_RINGS[-1])
        cepstrum = spectrum.cepstrum()
        lags = np.hypot(*np.indices(cepstrum.shape) - len(cepstrum) // 2)
        rings = [cepstrum[(lags >= a) & (lags < b)] for a, b in pairwise(_RINGS)]
        power = [np.sqrt(np.square(ring).mean()) if ring.size else 0 for ring in rings]
        dip = [-ring.min(initial=0) for ring in rings]
        power, dip = np.log(np.array([power, dip]) + 1e-4)
        return cls(math.log(spectrum.own_roughness + 1e-3), power, dip)


class Overall(NamedTuple):
    """Logarithms of what has no direction. The arrays are by octave."""

    sharpest_part: Array  # the fineness of the finest few blocks, each in its worst direction
    sharp_part: Array  # that of the finest tenth
    usual_part: Array  # and its mean
    unevenness: Array  # its deviation from block to block
    floor: Array  # the second differences of the plainest blocks, which show the noise
    near: Bands  # at the finest octave
    far: Bands  # and at a coarser one
    noise: float
    contrast: float
    clipped: float
    pixels: float
    reduction: float


class Sharpness(NamedTuple):
    """Of the whole picture, at the scale `zoom`."""

    zoom: float
    edges: list[Edges]  # for each of DIRECTIONS
    overall: Overall

    @classmethod
    def of(cls, survey: Survey) -> Self:
        pixels = math.prod(survey.shape)
        zoom = 1 / math.ceil(math.sqrt(pixels / _MOST_PIXELS))
        view = survey.view(zoom, _MOST_PIXELS)
        grey, visible = view.grey(), view.visible
        deviation, noise = float(grey.std()) + 1e-3, white_noise(grey)
        octaves = []
        for _ in range(_OCTAVES):
            octaves.append(_octave(grey, visible, deviation))
            if min(grey.shape[1:]) >= _BLOCK:
                grey, visible = (_halved(each) for each in (local_mean(grey, 0.5), visible))
        edges, parts = (np.log(np.stack(each, -1) + 1e-4) for each in zip(*octaves, strict=True))
        far = min(zoom, max(zoom / _FARTHER, _LEAST_SIDE / min(survey.shape)))
        bands = [Bands.of(survey.view(each, _SPECTRUM_PIXELS)) for each in (zoom, far)]
        clipped = float(np.mean(view.planes[..., ::2, ::2] > 0.96))
        rest = noise + 5e-4, deviation, clipped + 1e-4, pixels, 1 / zoom
        overall = Overall._make([*parts, *bands, *np.log(rest).tolist()])
        return cls(zoom, [Edges(*each) for each in edges], overall)


def _octave(grey: Array, visible: Array, deviation: float) -> tuple[Array, Array]:
    """The fields of `Edges` for each direction, and the first of `Overall`."""
    rows, cols = grey.shape[1] - 2, grey.shape[2] - 2
    middle, shown = grey[:, 1:-1, 1:-1], visible[:, 1:-1, 1:-1] > 0.99
    edges, finenesses, contrasts, floors = [], [], [], []
    for down, across in DIRECTIONS.tolist():
        ahead, behind = (
            (grey[:, 1 + way * down :, 1 + way * across :][:, :rows, :cols] - middle) * shown
            for way in (1, -1)
        )
        slopes = np.abs(ahead - behind)
        first, second = _blocks(slopes * slopes), _blocks(np.square(ahead + behind))
        floor = quantile(second, 0.15) + _TINY
        # A plain block has only noise to show, and noise is fine.
        fineness = second / (
            first + 0.1 * first.mean() + 2 * min(floor, 0.1 * first.mean()) + _TINY
        )
        contrast, mean = np.sqrt(first) + _TINY, float(slopes.mean()) + _TINY
        steepest = _top(slopes[slopes >= mean], 0.005) if slopes.max() >= mean else 0
        usual = np.average(fineness, weights=contrast)
        sparsity = math.sqrt(first.mean()) / mean
        edges.append(
            [usual, _top(fineness, 0.03), steepest / deviation, mean / deviation, sparsity]
        )
        finenesses.append(fineness)
        contrasts.append(contrast)
        floors.append(math.sqrt(floor) / deviation)
    worst, contrast = np.min(finenesses, 0), np.sum(contrasts, 0)
    usual = np.average(worst, weights=contrast)
    unevenness = math.sqrt(np.average(np.square(worst - usual), weights=contrast)) / (usual + 1e-4)
    parts = _top(worst, 0.01), _top(worst, 0.1), usual, unevenness, np.mean(floors)
    return np.array(edges), np.array(parts)


def _top(values: Array, share: float) -> float:
    """The mean of that share of the values which is largest."""
    count = math.ceil(share * values.size)
    return float(np.partition(values, -count, None)[-count:].mean())


def _blocks(planes: Array) -> Array:
    shape = [max(1, round(side / _BLOCK)) for side in planes.shape[1:]]
    return resample(planes, shape, 1 / _BLOCK)


def _halved(planes: Array) -> Array:
    return resample(planes, [side // 2 for side in planes.shape[1:]], 0.5)
