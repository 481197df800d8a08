"""Saturated highlights. The least error in their light would ring all round them."""

from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array
from deblur.restore.fitted import SHARPEN
from deblur.restore.imaging import Blurring, dilated, healed
from deblur.restore.sharpen._observed import Observed

_RIM = 3  # pixels
_HARMLESS = 0.4  # of a pixel's light


class Highlights(NamedTuple):
    """They are solved once with the rest, and the rest is then solved again without them."""

    light: Array  # what they have over their surroundings, in each colour of the image
    rest: Observed  # what would have been observed without them, where that can be told
    share: Array  # of each observed pixel's light

    @classmethod
    def of(cls, image: Array, observed: Observed, blur: Blurring) -> Self | None:
        """`image` is a first solution, in the observed colours. None if it has no highlight."""
        brightest = image.max(0)
        dazzles = brightest.max() > SHARPEN["dazzling"]
        if observed.toe is None or np.isinf(observed.clipped).all() or not dazzles:
            return None
        cover = brightest > SHARPEN["highlight"]
        for _ in range(_RIM):
            cover = dilated(cover) & (brightest > SHARPEN["rim"])
        around = healed(image, (~cover).astype(image.dtype))
        light = (observed.light(image) - observed.light(around)).clip(0)
        glare, seen = np.empty_like(observed.planes), observed.light(observed.planes)
        for plane, out in zip(light, glare, strict=True):
            blur.apply(plane, out)
        share = dilated(glare.sum(0) / (seen.sum(0) + 1e-4))
        if share.max() < _HARMLESS:
            return None
        weights = observed.visible * np.square((1 - share / SHARPEN["drowned"]).clip(0, 1))
        planes = healed(observed.values((seen - glare).clip(0)), weights)
        return cls(light, observed._replace(planes=planes, visible=weights), share.clip(0, 1))

    def over(self, image: Array) -> Array:
        return self.rest.values(self.rest.light(image) + self.light)
