"""A camera's shake with its rotation: the time that it spent at each shift and each angle."""

import math
from typing import NamedTuple, Self

import numpy as np

from deblur._native import native
from deblur._typing import Array
from deblur.optim import prox
from deblur.restore.arrays import kernels, resample, shapes
from deblur.restore.model._field import Field

_MOST_ANGLE = 0.05  # radians, either way
_SPARE = 1.5  # spacings that the angles may grow by
_SELDOM, _FAINTER = 2, 0.5  # an angle and a pose are dropped at these multiples of a tap's limit
_SLIP = 0.75  # pixels that the rotation moves a cell's two ends apart
_MOST_CELLS = 16  # along a side


class Poses(NamedTuple):
    """Each angle has a kernel of shifts. With one angle, that is all there is.

    A place's own kernel is the sum of them, each moved as far as its angle moves that place (Whyte
    et al. 2010). Places are (down, across) from the picture's middle.
    """

    weights: Array  # (angles, size, size), summing to 1
    angles: Array  # evenly spaced

    @classmethod
    def of(cls, kernel: Array) -> Self:
        return cls(kernel[None], np.zeros(1))

    @classmethod
    def along(cls, shifts: Array, turns: Array, spacing: float) -> Self:
        """Of a trajectory's shifts and angles at even times."""
        steps = turns / spacing
        angles = np.arange(math.floor(steps.min()), math.ceil(steps.max()) + 1)
        shares = (1 - np.abs(angles[:, None] - steps)).clip(0)
        return cls(shapes.exposure(shifts, shares), spacing * angles)

    @property
    def rotates(self) -> bool:
        return len(self.angles) > 1

    @property
    def kernel(self) -> Array:
        """That of the middle."""
        return np.asarray(self.weights.sum(0))

    @property
    def deviation(self) -> float:
        """The standard deviation of the angle."""
        return float(np.sqrt(np.square(self.centre().angles) @ self.weights.sum((1, 2))))

    def sweep(self, shape: Array) -> float:
        """The pixels by which the rotation usually moves a corner of a picture of that shape."""
        return self.deviation * float(np.hypot(*shape)) / 2

    def centre(self) -> Self:
        """With no mean angle, which would turn the result."""
        return self._replace(angles=self.angles - self.angles @ self.weights.sum((1, 2)))

    def shifts(self, places: Array) -> Array:
        """(places, angles, 2): how far each angle moves each place."""
        tangents = places[:, None, ::-1] * [1, -1]
        return np.ascontiguousarray(tangents * self.angles[:, None], self.weights.dtype)

    def size_at(self, places: Array) -> int:
        """The size that holds the kernels of those places."""
        return int(self.weights.shape[1]) + 2 * math.ceil(float(np.abs(self.shifts(places)).max()))

    def at(self, places: Array) -> Array:
        local = np.empty((len(places), *[self.size_at(places)] * 2), self.weights.dtype)
        native.shear(np.ascontiguousarray(self.weights), self.shifts(places), local)
        return local

    def around(self, shape: Array) -> Array:
        """Four kernels that are typical of a picture of that shape."""
        return self.at(np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) * shape * 0.27)

    def field(self, shape: Array) -> Field:
        """For a picture of that shape, in cells so small that each has nearly one kernel."""
        if not self.rotates:
            return Field.uniform(self.kernel, shape.tolist())
        side = max(_SLIP / (self.deviation + 1e-9), self.weights.shape[1], max(shape) / _MOST_CELLS)
        counts = np.maximum(np.rint(shape / side), 3).astype(int)
        places = (np.indices(counts).reshape(2, -1).T + 0.5) * shape / counts - shape / 2
        cells = np.arange(len(places)).reshape(counts)
        return Field.even(self.centre().at(places), cells, shape.tolist()).trim()

    def magnify(self, zoom: float, size: int, offset: Array | float, spacing: float) -> Self:
        """As `kernels.magnify`. With a spacing, the angles are that far apart, and a few more."""
        scaled = resample(self.weights, (size, size), zoom, offset, "constant")
        if not spacing:
            return self._replace(weights=prox.clip_and_rescale(scaled))
        used = self.angles[self.weights.any((1, 2))][[0, -1]].clip(-_MOST_ANGLE, _MOST_ANGLE)
        first, last = np.rint(used / spacing + [-_SPARE, _SPARE])
        angles = spacing * np.arange(first, last + 1)
        width = max([spacing, *np.diff(self.angles[:2])])
        shares = (1 - np.abs(angles[:, None] - self.angles) / width).clip(0)
        shares = (shares / (shares.sum(0) + 1e-12)).astype(scaled.dtype)
        return type(self)(prox.clip_and_rescale(np.tensordot(shares, scaled, 1)), angles)

    def prune(self, faint: float, island: float) -> Self:
        """Drop the shifts that `kernels.prune` would, and what is faint among the angles."""
        kept = self.weights * (kernels.prune(self.kernel, faint, island) > 0)
        if self.rotates:
            held = kept.sum((1, 2))
            kept[held < _SELDOM * faint * held.max()] = 0
            kept[kept < _FAINTER * faint * kept.max()] = 0
            # The poses are a trajectory, which seldom passes one shift at two angles.
            gathered = kept * kernels.soften(kept, 0.25)
            kept = gathered * (kept.sum(0) / (gathered.sum(0) + 1e-20))
        return self._replace(weights=kept / kept.sum())
