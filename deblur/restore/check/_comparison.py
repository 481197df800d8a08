"""What a deconvolution did to a picture, block by block."""

import math
from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array, Pixels
from deblur.restore.arrays import (
    Box,
    differences,
    kernels,
    laplacian,
    local_mean,
    pad_edges,
    quantile,
    shape_of,
    shrink,
)
from deblur.restore.measure import Photo, View
from deblur.restore.model import BlurEstimate, BlurOperator

BLOCK = 16  # pixels of the view: about four spreads of the kernel
_PIXELS, _SPREAD = (150_000, 2_200_000), 4  # the least and the most in a view; the kernel there
_SOFTENING, _FAINT = 0.8, 0.002  # pixels; a gradient, in deviations of the picture
_LEAK = 0.1  # the share of a blurred scene's edges that lies in its kernel's stop band


class Blocks(NamedTuple):
    """Each field is a map of the blocks. All but the last four are logarithms."""

    # The result over the input:
    steepening: Array  # of the steepest edge. A wrong kernel leaves that as it was,
    outlines: Array  # and yet raises the mean gradient
    grain: Array  # of the finest detail
    swelling: Array  # of the deviation
    change: Array  # their difference, beside the picture's deviation
    unexplained: Array  # what the result, blurred again, lacks of the input's edges
    # The input:
    edge: Array  # its steepest gradient, beside the picture's deviation
    abruptness: Array  # that, times the kernel's spread, over the block's own deviation
    sparsity: Array  # and over its mean gradient
    crispness: Array  # its finest detail over its mean gradient
    stopped: Array  # the share of its edges that lies at frequencies which the blur removes
    clipped: Array
    brightness: Array
    agreement: Array  # the cosine between its gradients and the result's


class Comparison(NamedTuple):
    """On a view that is `factor` times smaller than the picture."""

    blocks: Blocks
    factor: int
    spread: float  # of the kernel, in the view
    roughness: float  # the mean square frequency of the edges that it leaves there
    contrast: float  # the picture's deviation

    @classmethod
    def of(cls, photo: Photo, result: Pixels, estimate: BlurEstimate, box: Box) -> Self:
        assert estimate.field is not None
        field, pixels = estimate.field, math.prod(shape_of(box))
        spread = kernels.spread(field.dominant_kernel()) + 0.5
        most, least = (math.sqrt(pixels / each) for each in _PIXELS)
        factor = max(math.ceil(least), int(min(most, max(field.reduction, spread / _SPREAD))))
        given, found = (
            View.of([(each, box)], 1 / factor) for each in (photo, photo.with_array(result))
        )
        field = field.rescale(1 / factor).crop(given.corners[0], given.shape)
        grey, blur, response = given.grey(), BlurOperator(field), estimate.response
        light = blur.apply(pad_edges(response.to_light(found.grey()), blur.radius)[0]).clip(0)
        contrast = float(grey.std()) + 1e-3
        before, after, again = (
            _Edges.of(each / np.float32(contrast))
            for each in (grey, found.grey(), response.to_values(light)[None])
        )
        stopped, roughness = _stop_band(before.gradients, blur)

        steepest, gradient, fine, deviation = sizes = before.sizes()
        floor, power = _FAINT + quantile(gradient, 0.2), _means(np.square(before.gradients))
        left = _means(np.square(again.gradients - before.gradients))
        ratios = [
            *(after.sizes() + floor) / (sizes + floor),
            np.sqrt(_means(np.square(after.smooth - before.smooth))) + _FAINT,
            left / (power + 4 * floor**2) + 1e-3,
            steepest + _FAINT,
            (spread / factor * steepest + _FAINT) / (deviation + 4 * floor),
            (steepest + _FAINT) / (gradient + floor),
            (fine + _FAINT) / (gradient + floor),
        ]
        both = (power + floor**2) * (_means(np.square(after.gradients)) + floor**2)
        blocks = Blocks._make([
            *np.log(ratios),
            _means(before.gradients * stopped) / (power + 4 * floor**2),
            _means(given.clipped_pixels().astype(grey.dtype)),
            _means(grey),
            _means(before.gradients * after.gradients) / np.sqrt(both),
        ])  # fmt: skip
        return cls(blocks, factor, spread / factor, roughness, contrast)


class _Edges(NamedTuple):
    """Of one grey plane, which is softened a little so that noise counts less."""

    smooth: Array
    gradients: Array  # down and across
    detail: Array  # what the softening took

    @classmethod
    def of(cls, grey: Array) -> Self:
        smooth = local_mean(grey, _SOFTENING)
        return cls(smooth, np.concatenate(differences(smooth)), grey - smooth)

    def sizes(self) -> Array:
        """Of each block: its steepest and its mean gradient, its finest detail, its deviation."""
        lengths = np.sqrt(np.square(self.gradients).sum(0, keepdims=True))
        steepest, values = lengths[0], self.smooth - self.smooth.mean()
        for axis in 0, 1:
            steepest = np.maximum.reduceat(steepest, range(0, steepest.shape[axis], BLOCK), axis)
        deviation = np.sqrt((_means(values * values) - _means(values) ** 2).clip(0))
        return np.stack([steepest, _means(lengths), _means(np.abs(self.detail)), deviation])


def _means(planes: Array) -> Array:
    """Over each block, summed over the planes."""
    return np.asarray(shrink(planes, BLOCK).sum(0))


def _stop_band(gradients: Array, blur: BlurOperator) -> tuple[Array, float]:
    """The part of them that a Wiener filter would take for noise, and the kernel's roughness."""
    some, squares = blur.power[::7], laplacian(blur.grid)[::7]
    blurred = some * np.exp(-squares * _SOFTENING**2)
    levels = np.geomspace(1e-6, 0.1, 9, dtype=some.dtype)
    leaks = (levels[:, None] / (some + levels[:, None])) @ blurred / blurred.sum()
    level = math.exp(np.interp(math.log(_LEAK), np.log(leaks), np.log(levels)))
    stopped, gain = np.empty_like(gradients), level / (blur.power + level)
    for plane, out in zip(gradients, stopped, strict=True):
        blur.grid.filter(plane, gain, out)
    return stopped, float(np.average(squares, weights=blurred))
