"""A frame as the reference would have seen it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from deblur._typing import Array
from deblur.restore.burst._registration import Registration, scaling
from deblur.restore.imaging import shrink, warped
from deblur.restore.sharpen import Observed
from deblur.restore.survey import Box, Photo, shape_of

_RIPPLE = 0.03  # a value this near to white may have been clipped


class Aligned(NamedTuple):
    photo: Photo
    registration: Registration

    def observed(self, box: Box, factor: int, toe: float) -> Observed:
        """A box of the reference, made that many times smaller."""
        matrix, gains, _ = self.registration
        corners = np.array([(*each, 1) for each in product(*((s.start, s.stop) for s in box))])
        places = corners @ matrix.T
        places = places[:, :2] / places[:, 2:]
        first = (places.min(0) - 2 * factor).clip(0, np.subtract(self.photo.shape, 1)).astype(int)
        last = (places.max(0) + 2 * factor).clip(first + 1, self.photo.shape).astype(int)
        source = slice(first[0], last[0]), slice(first[1], last[1])
        matrix = _moved(-first) @ matrix @ _moved(corners[0, :2])
        matrix = scaling(1 / factor) @ matrix @ scaling(factor)
        shape = [-(-side // factor) for side in shape_of(box)]

        planes, visible = warped(shrink(self.photo.planes(source), factor), matrix, shape)
        if (present := self.photo.visible(source)).min() < 1:
            visible *= warped(shrink(present[None], factor), matrix, shape)[0][0] > 0.99
        levels = self.photo.levels
        clipped = levels.level(levels.ceiling) - _RIPPLE
        planes = planes * gains[:, None, None]
        return Observed(planes, visible, toe, clipped * float(gains.min()))


def _moved(by: Array) -> Array:
    return np.array([[1, 0, by[0]], [0, 1, by[1]], [0, 0, 1]])
