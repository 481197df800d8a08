"""The problem with the kernel known: which sharp image explains the blurred picture?"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deblur._native import native
from deblur._typing import Array
from deblur.optim import Inertia, Method, Metric, Point, Solution, Stop, solve_compiled
from deblur.restore.arrays import OPPONENT, from_opponent, laplacian, pad_edges, to_opponent
from deblur.restore.model import BlurOperator, HuberData, Prior

_METHOD = Method(Metric(), inertia=Inertia.momentum(1))


class StepSettings(NamedTuple):
    """Those of one iteration."""

    priors: Sequence[Prior] = ()  # one for each opponent colour, or none
    knee: float = math.inf  # Huber's loss is square up to this


class Deconvolution:
    """Minimise data(response(blur(light(image)))) + priors(image).

    The one block is the image in opponent colours, which is larger than the picture by the blur's
    radius on every side. The Bregman metric is |K|^2 plus a floor and the prior's curvature, so a
    step is one division of spectra. nonblind.pxi and nonblind_steps.pxi have the arithmetic.

    Attributes
    ----------
    weights
        Those of the data term, or lower ones. They may change between runs, and so may `blur`.
    """

    def __init__(self, data: HuberData, blur: BlurOperator, floor: float | None = None) -> None:
        self.data, self.blur, self.weights = data, blur, data.weights
        self._planes = planes = np.ascontiguousarray(data.planes)
        self._floor, self._peak = floor or data.response.metric_floor, float(planes.max())
        self._ceiling = np.full(planes.shape[1:], data.ceiling, planes.dtype)
        self._damping, self._gains = np.empty(blur.shape, planes.dtype), dict[type, Array]()

    def solve(
        self, start: Point, steps: Sequence[StepSettings], *, scored: bool = False
    ) -> Solution:
        stop = Stop(len(steps), check_every=1 if scored else len(steps), scored=scored)
        return solve_compiled(self.compile(steps), start, [_METHOD], stop=stop)

    def compile(self, steps: Sequence[StepSettings]) -> "native.Deconvolution":
        """For a solver, whose iterations take those settings in turn."""
        dtype = self._planes.dtype
        for kind in {type(prior) for step in steps for prior in step.priors} - set(self._gains):
            self._gains[kind] = kind.curvature_gain(laplacian(self.blur.grid))
        schedule = [
            ([(prior.compile(dtype), self._gains[type(prior)]) for prior in priors], knee)
            for priors, knee in steps
        ]
        data = self._planes, np.ascontiguousarray(self.weights, dtype), self._ceiling
        metric = self.blur.power, self._floor
        parts = self.blur.compiled, data, metric, OPPONENT.astype(dtype), schedule
        return self.data.response.compile(parts, self.data.darkest, self._peak, self._damping)

    def start(self) -> Point:
        """The picture itself, with its borders repeated."""
        return (pad_edges(to_opponent(self.data.planes), self.blur.radius),)

    def picture(self, point: Point) -> Array:
        """The part of the image that was observed, in the colours that it came in."""
        return from_opponent(self.blur.inner(point[0]))

    def residual(self, point: Point) -> Array:
        """Predicted less observed."""
        return self.compile([StepSettings()]).residual(point)
