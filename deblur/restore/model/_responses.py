"""Camera responses: how the light that the blur acted on became a picture's values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from deblur._native import native
from deblur._typing import Array

_BRIGHTEST = 20.0  # a highlight's value may be this many times the brightest that was seen


@dataclass(frozen=True)
class Response:
    """The linear response: the blur acted on the values themselves.

    Each response compiles its own non-blind problem, because each needs another step.
    """

    is_linear = True
    metric_floor = 1e-4  # added to |K|^2 in the step's metric

    def to_light(self, values: Array) -> Array:
        return values

    def to_values(self, light: Array) -> Array:
        return light

    def compile(
        self, parts: Sequence[Any], darkest: float, peak: float, damping: Array
    ) -> "native.Deconvolution":
        """`parts` is the arguments of `native.Deconvolution`. The rest serves a damped step."""
        return native.LinearDeconvolution(*parts)


@dataclass(frozen=True)
class SquareRootResponse(Response):
    """value = sqrt(light) - offset. That is near a camera's gamma, and makes Poisson noise even."""

    offset: float
    is_linear = False
    metric_floor = 0.07

    def to_light(self, values: Array) -> Array:
        return np.asarray(np.square(np.maximum(values + self.offset, 0)))

    def to_values(self, light: Array) -> Array:
        return np.asarray(np.sqrt(light) - self.offset)

    def compile(
        self, parts: Sequence[Any], darkest: float, peak: float, damping: Array
    ) -> "native.SquareRootDeconvolution":
        bounds = darkest, _BRIGHTEST * max(1, peak)
        return native.SquareRootDeconvolution(
            *parts, offset=self.offset, bounds=bounds, damping=damping
        )


LINEAR, CAMERA = Response(), SquareRootResponse(0.03)
