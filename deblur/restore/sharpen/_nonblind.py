"""The problem with the kernel known: which sharp picture explains the blurred one?"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deblur._native import native
from deblur._typing import Array
from deblur.optim import Point
from deblur.restore.imaging import (
    OPPONENT,
    Blurring,
    Mosaic,
    Prior,
    drawn_out,
    from_opponent,
    laplacian,
    to_opponent,
)
from deblur.restore.sharpen._observed import Observed

LIGHT_FLOOR, _ENCODED_FLOOR = 0.07, 1e-4  # under the metric
_BRIGHTEST = 20.0  # a highlight may be the square of this times as bright as what was seen


_Given = tuple[
    tuple[Array, Array, Array, float], tuple[Array, float, Array, Array], Array, Sequence["Stride"]
]


class Stride(NamedTuple):
    """The weights of one step. There is a prior for each colour, or none at all."""

    priors: Sequence[Prior] = ()
    knee: float = math.inf  # the loss is square up to this


class Deconvolution:
    """Minimise sum weight huber(value(kernel * light(image)) - observed), plus priors.

    The one block is the image in opponent colours, with a prior on each, and larger than what was
    observed by the kernel's radius on every side. The Bregman metric is |K|^2 plus a floor and the
    prior's curvature, so a step is one division of spectra. nonblind.pxi and responses.pxi have the
    arithmetic.

    Attributes
    ----------
    weights
        From 0 to 1, for each observed pixel. They may change between runs, and so may `blur`.
    """

    def __init__(self, observed: Observed, mosaic: Mosaic, floor: float | None = None) -> None:
        self.weights, self.observed = observed.visible, observed
        self._planes = planes = np.ascontiguousarray(observed.planes)
        self.blur = Blurring(mosaic, planes.shape[1:])
        self._floor = floor or (_ENCODED_FLOOR if observed.toe is None else LIGHT_FLOOR)
        edges = laplacian(self.blur.grid)  # two thirds of a prior's most curvature is enough
        self._curvatures = 1.5 * edges, 1.2 * edges / (edges + 0.7)
        self._clipped = np.full(planes.shape[1:], observed.clipped, planes.dtype)
        self._bounds = observed.darkest, _BRIGHTEST * max(1, float(planes.max()))
        self._damping = np.empty(self.blur.shape, planes.dtype)

    def compiled(self, strides: Sequence[Stride]) -> "native.Deconvolution":
        """For the solver, whose steps take those weights in turn."""
        if self.observed.toe is None:
            return native.Encoded(self.blur.compiled, *self._given(strides))
        return self.in_light(strides)

    def in_light(self, strides: Sequence[Stride]) -> "native.InLight":
        given = self._given(strides)
        return native.InLight(
            self.blur.compiled, *given, bounds=self._bounds, damping=self._damping
        )

    def start(self, planes: Array | None = None) -> Point:
        """The observed planes, or others like them, with their borders drawn out."""
        planes = self.observed.planes if planes is None else planes
        return (drawn_out(to_opponent(planes), self.blur.radius),)

    def picture(self, point: Point) -> Array:
        """The part of the image that was observed, in the colours that it came in."""
        return from_opponent(self.seen(point[0]))

    def seen(self, image: Array) -> Array:
        radius, (rows, cols) = self.blur.radius, self.observed.planes.shape[1:]
        return image[:, radius : radius + rows, radius : radius + cols]

    def residual(self, point: Point) -> Array:
        """Predicted less observed."""
        return self.compiled([Stride()]).residual(point)

    def _given(self, strides: Sequence[Stride]) -> _Given:
        weights = np.ascontiguousarray(self.weights, dtype := self._planes.dtype)
        data = self._planes, weights, self._clipped, self.observed.toe or 0
        metric = self.blur.power, self._floor, *self._curvatures
        return data, metric, OPPONENT.astype(dtype), strides
