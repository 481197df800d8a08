"""The problem with the kernel known: which sharp picture explains the blurred one?"""

from typing import NamedTuple

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices
from deblur.optim import Point
from deblur.restore.imaging import from_opponent, grid_for, laplacian, to_opponent


class Prior(NamedTuple):
    """weight log(1 + sigma v^2) on gradients, or on the cosine coefficients of small blocks."""

    weight: float
    sigma: float
    textures: bool = False

    def value(self, plane: Array) -> float:
        if self.textures:
            return self.weight * native.texture_penalty(plane, self.sigma)
        return self.weight * native.edge_penalty(plane, self.sigma, True)

    def add_gradient(self, plane: Array, gradient: Array) -> None:
        if self.textures:
            native.add_texture_gradient(plane, self.sigma, self.weight, gradient)
        else:
            native.add_edge_gradient(plane, self.sigma, True, self.weight, gradient)


class Deconvolution:
    """Minimise |kernel * image - observed|^2 / 2 plus a prior on each opponent channel.

    The one block is the image in opponent colours, larger than `observed` by the kernel's
    radius on every side. An observed value above `clipped` says only that the truth is no lower.
    The Bregman metric is |K|^2 plus the prior's curvature, so a step is one division of spectra.
    """

    def __init__(self, observed: Array, kernel: Array, clipped: float, floor: float = 1e-4) -> None:
        self.priors: list[Prior] = []
        self._observed, self._opponent = observed, to_opponent(observed)
        self._margins = [(0, 0), *[(len(kernel) // 2,) * 2] * 2]
        self._shape = (len(observed), *(side + len(kernel) - 1 for side in observed.shape[1:]))
        self._grid = grid_for(self._shape[1:], observed.dtype)
        self._taps = self._grid.spectrum(np.ascontiguousarray(kernel[::-1, ::-1]))
        self._power = self._grid.power(kernel) + floor
        edges = laplacian(self._grid)
        self._curvature = {False: edges, True: 1.5 * edges / (edges + 0.7)}
        self._clipped_at = np.flatnonzero(observed.max(0) > clipped)
        self._clipped = observed.reshape(len(observed), -1)[:, self._clipped_at] > clipped
        self._residual = np.empty_like(observed)

    def start(self) -> Point:
        return (np.pad(self._opponent, self._margins, "edge"),)

    def picture(self, point: Point) -> Array:
        """The part of the image that was observed, in the colours that it came in."""
        radius, (rows, cols) = self._margins[1][0], self._observed.shape[1:]
        return from_opponent(point[0][:, radius : radius + rows, radius : radius + cols])

    def terms(self, block: int) -> int:
        return 1

    def objective(self, point: Point) -> float:
        residual = self.residual(point[0])
        slope = self._slope(residual)
        misfit = float((slope * (residual - slope / 2)).sum())
        return misfit + sum(map(Prior.value, self.priors, point[0]))

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        gradient = self._data_gradient(point[0])
        for prior, plane, own in zip(self.priors, point[0], gradient, strict=True):
            prior.add_gradient(plane, own)
        return gradient

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        move = self._precondition(gradient, -step)
        move += centre
        return move

    def residual(self, image: Array) -> Array:
        """Predicted less observed. The array is reused by the next call."""
        residual = self._blur(image, self._residual)
        residual -= self._opponent
        if self._clipped_at.size:
            flat = residual.reshape(len(residual), -1)
            flat[:, self._clipped_at] = to_opponent(
                self._forgive(from_opponent(flat[:, self._clipped_at]))
            )
        return residual

    def _data_gradient(self, image: Array) -> Array:
        return self._blur_adjoint(self.residual(image))

    def _slope(self, residual: Array) -> Array:
        """The derivative of the loss."""
        return residual

    def _forgive(self, errors: Array) -> Array:
        return np.where(self._clipped, np.minimum(errors, 0), errors)

    def _blur(self, image: Array, out: Array) -> Array:
        for plane, blurred in zip(image, out, strict=True):
            self._grid.convolve(plane, self._taps, blurred, True)
        return out

    def _blur_adjoint(self, residual: Array) -> Array:
        out = np.empty(self._shape, residual.dtype)
        for plane, spread in zip(residual, out, strict=True):
            self._grid.convolve(plane, self._taps, spread)
        return out

    def _precondition(self, gradient: Array, step: float) -> Array:
        out = np.empty_like(gradient)
        for prior, plane, move in zip(self.priors, gradient, out, strict=True):
            gain = self._curvature[prior.textures] * (prior.weight * prior.sigma)
            gain += self._power
            self._grid.filter(plane, np.divide(step, gain, out=gain), move)
        return out


class LinearLightDeconvolution(Deconvolution):
    """The same, where light was blurred before it was encoded: observed = sqrt(kernel * image^2).

    The square stands for a camera's gamma. The image stays encoded, which is where both the
    noise and the prior are even.
    """

    _TOE = 0.03  # keeps the square root's slope finite at black

    FLOOR = 0.06
    """Added to the metric, which is only roughly right here."""

    def __init__(self, observed: Array, kernel: Array, clipped: float) -> None:
        super().__init__(observed, kernel, clipped, self.FLOOR)
        self._lifted, self._predicted = self.start()[0], np.empty_like(observed)

    def residual(self, image: Array) -> Array:
        self._lifted = np.maximum(from_opponent(image) + self._TOE, 0)
        light = self._blur(np.square(self._lifted), self._predicted)
        predicted = np.sqrt(np.maximum(light, 1e-4, out=light), out=light)
        residual = np.subtract(predicted, self._observed, out=self._residual)
        residual -= self._TOE
        flat = residual.reshape(len(residual), -1)
        flat[:, self._clipped_at] = self._forgive(flat[:, self._clipped_at])
        return residual

    def _data_gradient(self, image: Array) -> Array:
        spread = self._blur_adjoint(self._slope(self.residual(image)) / self._predicted)
        spread *= self._lifted
        return to_opponent(spread)

    def _precondition(self, gradient: Array, step: float) -> Array:
        # A pixel brighter than its blurred surroundings weighs more than |K|^2 allows for.
        around = np.pad(self._predicted, self._margins, "edge")
        damping = (around / np.maximum(self._lifted, around)).min(0)
        move = super()._precondition(gradient * damping, step)
        move *= damping
        return move


class RobustLinearLightDeconvolution(LinearLightDeconvolution):
    """The same with Huber's loss and bounds, so that an unexplained lamp does not ring."""

    _KNEE = 0.03
    _BRIGHTEST = 4.0

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        image = from_opponent(super().metric_step(block, point, centre, gradient, step))
        return to_opponent(np.clip(image, 0, self._BRIGHTEST, out=image))

    def _slope(self, residual: Array) -> Array:
        return np.clip(residual, -self._KNEE, self._KNEE)
