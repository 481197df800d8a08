"""A frame as the reference would have seen it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import Box, shape_of, shrink, warp
from deblur.restore.burst._registration import Registration, scaling
from deblur.restore.measure import Photo
from deblur.restore.model import HuberData, Response

_RIPPLE = 0.03  # a value this near to white may have been clipped


class Aligned(NamedTuple):
    photo: Photo
    registration: Registration

    def data_term(self, box: Box, factor: int, response: Response) -> HuberData:
        """A box of the reference, made that many times smaller."""
        matrix, gains, _ = self.registration
        corners = np.array([(*each, 1) for each in product(*((s.start, s.stop) for s in box))])
        places = corners @ matrix.T
        places = places[:, :2] / places[:, 2:]
        first = (places.min(0) - 2 * factor).clip(0, np.subtract(self.photo.shape, 1)).astype(int)
        last = (places.max(0) + 2 * factor).clip(first + 1, self.photo.shape).astype(int)
        source = slice(first[0], last[0]), slice(first[1], last[1])
        matrix = _translation(-first) @ matrix @ _translation(corners[0, :2])
        matrix = scaling(1 / factor) @ matrix @ scaling(factor)
        shape = [-(-side // factor) for side in shape_of(box)]

        planes, weights = warp(shrink(self.photo.planes(source), factor), matrix, shape)
        if (present := self.photo.weights(source)).min() < 1:
            weights *= warp(shrink(present[None], factor), matrix, shape)[0][0] > 0.99
        ceiling = (self.photo.levels.white - _RIPPLE) * float(gains.min())
        return HuberData(planes * gains[:, None, None], weights, response, ceiling)


def _translation(by: Array) -> Array:
    return np.array([[1, 0, by[0]], [0, 1, by[1]], [0, 0, 1]])
