"""Saturated highlights. The least error in their light would ring all round them."""

from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import dilate, inpaint
from deblur.restore.fitted import DECONVOLVE
from deblur.restore.model import BlurOperator, HuberData

_RIM = 3  # pixels
_HARMLESS = 0.4  # of a pixel's light


class Highlights(NamedTuple):
    """They are solved once with the rest, and the rest is then solved again without them."""

    light: Array  # what they have over their surroundings, in each colour of the image
    rest: HuberData  # what would have been observed without them, where that can be told
    share: Array  # of each observed pixel's light

    @classmethod
    def of(cls, image: Array, data: HuberData, blur: BlurOperator) -> Self | None:
        """`image` is a first solution, in the observed colours. None if it has no highlight."""
        brightest = image.max(0)
        dazzles = brightest.max() > DECONVOLVE["dazzling"]
        if data.response.is_linear or np.isinf(data.ceiling).all() or not dazzles:
            return None
        cover = brightest > DECONVOLVE["highlight"]
        for _ in range(_RIM):
            cover = dilate(cover) & (brightest > DECONVOLVE["rim"])
        around = inpaint(image, (~cover).astype(image.dtype))
        light = (data.response.to_light(image) - data.response.to_light(around)).clip(0)
        glare, seen = np.stack(list(map(blur.apply, light))), data.response.to_light(data.planes)
        share = dilate(glare.sum(0) / (seen.sum(0) + 1e-4))
        if share.max() < _HARMLESS:
            return None
        weights = data.weights * np.square((1 - share / DECONVOLVE["drowned"]).clip(0, 1))
        planes = inpaint(data.response.to_values((seen - glare).clip(0)), weights)
        return cls(light, data._replace(planes=planes, weights=weights), share.clip(0, 1))

    def over(self, image: Array) -> Array:
        return self.rest.response.to_values(self.rest.response.to_light(image) + self.light)
