"""Measurements that decide between explanations of a picture."""

import numpy as np

from deblur._native import native
from deblur._typing import Array
from deblur.optim import Point, Stop, solve
from deblur.restore.imaging import LocalMean, grid_for, kernels, laplacian
from deblur.restore.sharpen import METHOD, Deconvolution, LinearLightDeconvolution, Prior
from deblur.restore.survey import Box, Photo, Windows, best_windows, cut, shape_of

_SIGMA = 1600.0
_LEAST_NOISE = 0.004


def structure(windows: Windows, noise: float) -> float:
    """How far the windows vary beyond their noise, once a plain slope is taken out."""
    grey = windows.grey
    bends = grey[:, 8:-8, 8:-8] * 4 - grey[:, 16:, 8:-8] - grey[:, :-16, 8:-8]
    bends -= grey[:, 8:-8, 16:] + grey[:, 8:-8, :-16]
    return float(np.sqrt(max(np.square(bends).mean() / 20 - 1.3 * noise**2, 0)))


def steepness(windows: Windows, noise: float) -> float:
    """How much steeper the steepest edges are than after a slight blur, in the worst direction.

    A blurred picture gives 1 to 2, and a sharp one 2.2 to 4.
    """
    soft = LocalMean(windows.grey, 1.5)(windows.grey)
    clear = windows.clear_of(4)[:, 1:-1, 1:-1]
    rows, cols = clear.shape[1:]
    ratios = []
    for down, across in (0, 1), (1, 0), (1, 1), (1, -1):
        fine, coarse = (
            np.abs(z[:, 1:-1, 1:-1] - z[:, 1 + down :, 1 + across :][:, :rows, :cols]) * clear
            for z in (windows.grey, soft)
        )
        edges = coarse > np.quantile(coarse[:, ::3, ::3], 0.93)
        if not edges.any():
            continue
        peak = max(float(np.quantile(fine[edges], 0.98)) - 1.5 * noise, 0)
        ratios.append(peak / np.quantile(coarse[edges], 0.98) * (1.25 if down and across else 1))
    return float(min(ratios, default=0))


class Trials:
    """Quick deconvolutions of one well-chosen grey window, to see what a kernel makes of it."""

    def __init__(self, photo: Photo, region: Box, noise: float) -> None:
        self._photo, self._region, self.noise = photo, region, noise
        self._level, self._clipped = max(noise, _LEAST_NOISE), 0.99 * photo.ceiling
        self._windows: dict[tuple[int, int], Array] = {}
        self._residuals: dict[tuple[bytes, tuple[int, ...]], Array] = {}

    def favour_linear_light(self, kernel: Array) -> bool:
        """Whether undoing the blur in linear light leaves clearly fewer edges: less ringing."""
        arguments = self._window([kernel]), kernels.trim(kernel), self._clipped
        encoded, linear = (
            native.edge_penalty(
                problem.picture(self._solve(problem, 16))[0].clip(0, 1), _SIGMA, True
            )
            for problem in (
                Deconvolution(*arguments, LinearLightDeconvolution.FLOOR),
                LinearLightDeconvolution(*arguments),
            )
        )
        # Linear light also smooths noise more, which is no evidence.
        return linear < encoded * (0.98 - 4 * self._level)

    def implausibility(self, many: list[Array]) -> list[float]:
        """A rough negative log evidence for each: its misfit, and the volume of what it allows.

        It tells a runaway kernel from a fair one, but not a fair one from a good one.
        """
        window, costs = self._window(many), []
        grid = grid_for((max(128, *map(len, many)),) * 2, window.dtype)
        floor = 1e-3 * laplacian(grid)
        for kernel in many:
            surprise = np.log1p(np.square(self._residual(window, kernel) / self._level)).mean()
            volume = np.log(grid.power(kernel) + floor + 1e-6).mean()
            costs.append(float(surprise + 0.2 * volume))
        return costs

    def misfit(self, kernel: Array) -> float:
        """The level of what a kernel leaves unexplained: noise, and the errors of the model.

        No real blur is exactly one convolution, and a deconvolution that trusts it too far rings.
        """
        level = float(self._residual(self._window([kernel]), kernel).std())
        # The image absorbs part of any error, so what exceeds the noise is scaled up.
        return 0.9 * level * max(1, level / self._level)

    def _window(self, many: list[Array]) -> Array:
        side = max(192, *(5 * len(kernels.trim(kernel)) for kernel in many))
        rows, cols = (min(side, length) for length in shape_of(self._region))
        if (rows, cols) not in self._windows:
            boxes = best_windows(self._photo, self._region, (rows, cols), 1, clear=False)
            self._windows[rows, cols] = cut(self._photo, boxes).grey
        return self._windows[rows, cols]

    def _residual(self, window: Array, kernel: Array) -> Array:
        key = kernels.trim(kernel).tobytes(), window.shape
        if key not in self._residuals:
            problem = Deconvolution(window, kernels.trim(kernel), self._clipped)
            self._residuals[key] = problem.residual(self._solve(problem, 24)[0])
        return self._residuals[key]

    def _solve(self, problem: Deconvolution, steps: int) -> Point:
        def anneal(step: int) -> None:
            weight = 1.5 * 8 ** (1 - step / steps) * self._level**2
            problem.priors = [Prior(weight, _SIGMA * _LEAST_NOISE / self._level)]

        anneal(0)
        stop = Stop(steps, check_every=steps)
        return solve(problem, problem.start(), METHOD, stop=stop, restart=None, anneal=anneal).point
