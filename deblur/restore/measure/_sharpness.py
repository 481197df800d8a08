"""How steep a picture's edges are, by direction and by scale. A blur's width is read from that."""

import math
from itertools import pairwise
from operator import call
from typing import NamedTuple, Self

import numpy as np

from deblur._native import native
from deblur._threads import Map
from deblur._typing import Array
from deblur.restore.arrays import local_mean, quantile, resample
from deblur.restore.measure._noise import white_noise
from deblur.restore.measure._spectrum import Spectrum
from deblur.restore.measure._survey import Survey
from deblur.restore.measure._view import View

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
    steepest: Array  # the gradient of the steepest few, over the picture's deviation
    power: Array  # the mean gradient, likewise
    sparsity: Array  # the gradients' root mean square over their mean


class Bands(NamedTuple):
    """The dark bands that a blur leaves in the spectrum. They show in the cepstrum as far out as
    the blur is long. The arrays hold a logarithm for each ring of lags.
    """

    roughness: float
    power: Array
    dip: Array

    @classmethod
    def of(cls, view: View) -> Self:
        spectrum = Spectrum.with_even_contrast(view.grey(1.6), view.weights, reach=_RINGS[-1])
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
    def of(cls, survey: Survey, pool: Map = map) -> Self:
        pixels = math.prod(survey.shape)
        zoom = 1 / math.ceil(math.sqrt(pixels / _MOST_PIXELS))
        far = min(zoom, max(zoom / _FARTHER, _LEAST_SIDE / min(survey.shape)))

        def of_edges() -> tuple[Array, Array, tuple[float, float, float]]:
            return _by_octave(survey.view(zoom, _MOST_PIXELS), pool)

        def of_bands() -> list[Bands]:
            return [Bands.of(survey.view(scale, _SPECTRUM_PIXELS)) for scale in (zoom, far)]

        (edges, parts, (noise, deviation, clipped)), bands = pool(call, [of_edges, of_bands])
        rest = noise + 5e-4, deviation, clipped + 1e-4, pixels, 1 / zoom
        overall = Overall._make([*parts, *bands, *np.log(rest).tolist()])
        return cls(zoom, [Edges(*each) for each in edges], overall)


def _by_octave(view: View, pool: Map) -> tuple[Array, Array, tuple[float, float, float]]:
    """The logarithms of what `_octave` gives; and the noise, the contrast and what is clipped."""
    grey, weights = view.grey(), view.weights
    deviation, levels = float(grey.std()) + 1e-3, [(grey, weights)]
    for _ in range(_OCTAVES - 1):
        if min(grey.shape[1:]) >= _BLOCK:
            grey, weights = _halve(local_mean(grey, 0.5)), _halve(weights)
        levels.append((grey, weights))
    octaves = pool(lambda level: _octave(level[0], level[1], deviation), levels)
    edges, parts = (np.log(np.stack(some, -1) + 1e-4) for some in zip(*octaves, strict=True))
    clipped = float(np.mean(view.planes[..., ::2, ::2] > 0.96))
    return edges, parts, (white_noise(levels[0][0]), deviation, clipped)


def _octave(grey: Array, weights: Array, deviation: float) -> tuple[Array, Array]:
    """The fields of `Edges` for each direction, and the first of `Overall`."""
    passes = np.empty((3, len(grey), grey.shape[1] - 2, grey.shape[2] - 2), grey.dtype)
    edges, finenesses, contrasts, floors = [], [], [], []
    for down, across in DIRECTIONS.tolist():
        mean = native.directional(grey, weights, down, across, passes) + _TINY
        gradients, first, second = passes[0].reshape(-1), _blocks(passes[1]), _blocks(passes[2])
        floor = quantile(second, 0.15) + _TINY
        # A plain block has only noise to show, and noise is fine.
        fineness = second / (
            first + 0.1 * first.mean() + 2 * min(floor, 0.1 * first.mean()) + _TINY
        )
        contrast, steep = np.sqrt(first) + _TINY, gradients[: native.at_least(gradients, mean)]
        steepest = _top(steep, 0.005) if steep.size else 0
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


def _halve(planes: Array) -> Array:
    return resample(planes, [side // 2 for side in planes.shape[1:]], 0.5)
