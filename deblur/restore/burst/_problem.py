"""The problem of a burst: which one image, under a kernel for each frame, explains them all?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from deblur._forks import cached_property
from deblur._native import native
from deblur._typing import Array, Indices
from deblur.optim import Point
from deblur.restore.arrays import local_mean
from deblur.restore.deconvolve import Deconvolution, StepSettings
from deblur.restore.estimate import Parameters, kernel_step
from deblur.restore.fitted import BURST
from deblur.restore.model import BlurOperator, EdgePrior, Field, HuberData, PatchData, Prior

IMAGE, KERNELS = 0, 1
_INNER_STEPS = 24
_DARK = 0.15  # under this value, a gradient in light counts no further


class Burst:
    """Minimise the mean over the frames of their deconvolutions' data terms, plus the priors.

    The point is (image, kernels), and the frames are the terms of both blocks. The image's metric
    has the mean of the kernels' powers, which has no zeros where one kernel's has. As in the blind
    problem, the kernels fit the gradients of the residual. They need frames of one plane.
    The frames have a square-root response.

    Attributes
    ----------
    frames
        Each one's own deconvolution, whose `weights` may change between runs.
    """

    def __init__(self, frames: Sequence[HuberData], kernels: Array, noise: float) -> None:
        self.frames = [
            Deconvolution(each, _operator(kernel, each))
            for each, kernel in zip(frames, kernels, strict=True)
        ]
        self._lead = Deconvolution(frames[0], _operator(kernels[0], frames[0]))
        self._kernels, self._noise, self._settings = kernels, noise, StepSettings()
        self._lead.blur.power = self._mean_power()

    def weigh(self, priors: list[Prior], knee: float) -> None:
        """The priors are those for one frame."""
        shares = [replace(prior, weight=prior.weight / len(self.frames)) for prior in priors]
        self._settings = StepSettings(shares, knee)

    def terms(self, block: int) -> int:
        return len(self.frames)

    def objective(self, point: Point) -> float:
        self._blur_by(point[KERNELS])
        loss = np.mean([self._data_term(frame).objective(point[:1]) for frame in self.frames])
        pairs = zip(self._settings.priors, point[IMAGE], strict=False)
        return float(loss + sum(prior.value(plane) for prior, plane in pairs))

    def residuals(self, point: Point) -> Array:
        self._blur_by(point[KERNELS])
        return np.stack([frame.residual(point[:1])[0] for frame in self.frames])

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        numbers = range(len(self.frames)) if batch is None else batch.tolist()
        if block == KERNELS:
            return self._kernel_gradient(point, numbers)
        self._blur_by(point[KERNELS])
        image = point[IMAGE]
        spread, predicted = (
            np.zeros_like(image),
            np.zeros(self._lead.data.planes.shape, image.dtype),
        )
        for number in numbers:
            self._data_term(self.frames[number]).add_data(image, spread, predicted)
        spread /= len(numbers)
        return _compile(self._lead, self._settings).complete_gradient(
            image, spread, predicted / len(numbers)
        )

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        if block == IMAGE:
            lead = _compile(self._lead, self._settings)
            return lead.metric_step(block, point[:1], centre, gradient, step)
        light, size = self._lead.data.response.to_light(point[IMAGE][0]), centre.shape[-1]
        weights, mover = self._weights, self._kernel_step
        grid, around = self._patches.grid, np.pad(weights, size // 2, "edge")
        gram = mover.gram(grid, grid.gradient_power(light, around))
        gram += np.float32(BURST["anchor"] * self._noise**2 * weights.size)
        given = zip(point[KERNELS], centre, len(self.frames) * gradient, strict=True)
        return np.stack([mover(*each, gram, weights.size, step) for each in given])

    def _data_term(self, frame: Deconvolution) -> "native.SquareRootDeconvolution":
        return _compile(frame, StepSettings(knee=self._settings.knee))

    def _kernel_gradient(self, point: Point, numbers: Sequence[int]) -> Array:
        light, kernels = self._lead.data.response.to_light(point[IMAGE][0]), point[KERNELS]
        gradient = np.zeros_like(kernels)
        for n in numbers:
            self._patches.misfit(
                light,
                kernels[n],
                self._lights[n],
                self._weights * self.frames[n].weights,
                flat=0,
                edges=1 / len(numbers),
                kernel_gradient=gradient[n],
            )
        return gradient

    @cached_property
    def _patches(self) -> PatchData:
        return PatchData(
            self._lights[0].shape, self._kernels.dtype, self._kernels.shape[-1], (1, 1)
        )

    @cached_property
    def _lights(self) -> list[Array]:
        return [each.data.response.to_light(each.data.planes[0]) for each in self.frames]

    @cached_property
    def _weights(self) -> Array:
        """Under these, gradients of light count as those of values do, unless they are clipped."""
        planes, _, response, ceiling, _ = self._lead.data
        level = np.maximum(local_mean(planes, self._kernels.shape[-1] / 4)[0], _DARK)
        lit = local_mean((planes > ceiling).astype(planes.dtype), 2)[0] > 0.02
        return np.asarray(~lit / (4 * response.to_light(level)))

    @cached_property
    def _kernel_step(self) -> "native.KernelStep":
        parameters = Parameters(
            prior=EdgePrior(1, BURST["stiffness"]),
            gradient_weight=0,
            damping=BURST["damping"],
            smoothness=BURST["smoothness"],
            threshold=BURST["threshold"],
        )
        return kernel_step(self._kernels.shape[-1], self._kernels.dtype, parameters, _INNER_STEPS)

    def _blur_by(self, kernels: Array) -> None:
        if kernels is not self._kernels:
            self._kernels = kernels
            for frame, kernel in zip(self.frames, kernels, strict=True):
                frame.blur = _operator(kernel, frame.data)
            self._lead.blur.power = self._mean_power()

    def _mean_power(self) -> Array:
        return np.asarray(sum(each.blur.power for each in self.frames) / len(self.frames))


def _operator(kernel: Array, frame: HuberData) -> BlurOperator:
    return BlurOperator(Field.uniform(kernel, frame.weights.shape))


def _compile(frame: Deconvolution, settings: StepSettings) -> "native.SquareRootDeconvolution":
    return cast("native.SquareRootDeconvolution", frame.compile([settings]))
