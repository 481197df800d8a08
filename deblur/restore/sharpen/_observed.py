"""A part of a blurred picture, and its two cheaper forms: half its size, and its brightness."""

import math
from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import shrink

_MOSTLY = 0.9  # a larger pixel that is this near to white is clipped if any part of it is


class Observed(NamedTuple):
    """Some planes, and what their numbers mean.

    The camera response makes light (value + `toe`)^2. That is near a camera's gamma, and it is also
    what makes Poisson noise even. With no toe, the blur acted on the values themselves.
    """

    planes: Array  # (colours, rows, columns), with noise that does not depend on the level
    visible: Array  # (rows, columns): 0 where a pixel is missing, else 1
    toe: float | None = None
    clipped: Array | float = math.inf  # a value above this says only that the truth is no lower
    darkest: float = 0.0  # with a toe, the sharp picture is nowhere below this

    def halved(self) -> Self:
        planes = self.values(shrink(self.light(self.planes), 2))
        if (over := self.planes > self.clipped).any():
            touched = (shrink(over.view(np.uint8), 2) > 0) & (planes > _MOSTLY * self.clipped)
            planes = np.where(touched, np.maximum(planes, self.clipped + 1e-3), planes)
        return self._replace(planes=planes, visible=shrink(self.visible[None], 2)[0])

    def grey(self) -> Self:
        """It is clipped where any colour is."""
        grey = self.brightness(self.planes)
        return self._replace(planes=grey, clipped=self.clipped - (self.planes.max(0) - grey[0]))

    def brightness(self, planes: Array) -> Array:
        """The mean of the colours' light, which the same blur acted on."""
        return self.values(self.light(planes).mean(0, keepdims=True))

    def light(self, values: Array) -> Array:
        return values if self.toe is None else np.square(np.maximum(values + self.toe, 0))

    def values(self, light: Array) -> Array:
        return light if self.toe is None else np.asarray(np.sqrt(light) - self.toe)
