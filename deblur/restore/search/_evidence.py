"""Measuring a view, and what a kernel makes of it. fitted.toml says what each measurement is."""

from functools import cached_property
from typing import TypeAlias

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import Map, grid_for, kernels, laplacian, local_mean, quantile, tile
from deblur.restore.search._poses import Poses
from deblur.restore.search._pyramid import settle
from deblur.restore.search._rolling import posed
from deblur.restore.search._spectrum import Spectrum
from deblur.restore.search._weights import Weights, slope_variance
from deblur.restore.survey import View, white_noise

Evidence: TypeAlias = dict[str, float]
_GAMMA = 1.6
_WEIGHTS, _STEPS = Weights(eta=0.6, sigma=0.5, edges=2), 9  # of a trial's deconvolution
_TILE = 230  # pixels: a field has about one kernel in such a part
_BLOCK, _SOFTENING = 24, 1.5  # pixels
_DIRECTIONS = (0, 1), (1, 0), (1, 1), (1, -1)


def of_picture(view: View) -> Evidence:
    """A slight further blur takes much from a sharp edge, and little from a blurred one."""
    plain = view.grey()
    soft, noise = local_mean(plain, _SOFTENING), white_noise(plain)
    rows, cols = plain.shape[1] - 2, plain.shape[2] - 2
    steepness = []
    for down, across in _DIRECTIONS:
        fine, coarse = (
            _blocks(np.square(z[:, 1:-1, 1:-1] - z[:, 1 + down :, 1 + across :][:, :rows, :cols]))
            for z in (plain, soft)
        )
        ratio = (fine - 2 * noise**2).clip(0) / (
            coarse + 0.1 * coarse.mean() + 2 * noise**2 + 1e-12
        )
        steepness.append(ratio * (1.4 if down and across else 1))
    return _logarithms(
        sharpest_part=quantile(np.min(steepness, 0), 0.98) + 0.01,
        sharpest_way=max(quantile(each, 0.9) for each in steepness) + 0.01,
        pixels=len(plain) * (rows + 1) * (cols + 1),
        zoom=view.zoom,
    )


def haze(kernel: Array) -> float:
    """Its mass in faint taps."""
    return float(kernel[kernel < 0.25 * np.square(kernel).sum()].sum())


class Trials:
    """Tries kernels on one view, whose gradients are scaled to unit variance."""

    def __init__(self, view: View, each: Map) -> None:
        grey = view.grey(_GAMMA)
        self.grey = (grey - grey.mean()) / np.float32(np.sqrt(slope_variance(grey)))
        self._each, self.view, self._range = each, view, (self.grey.min(), self.grey.max())
        self.spectrum = Spectrum(self.grey)
        slopes = _squared_slopes(self.grey)
        self._steepness, self._unevenness = _blocks(slopes), _unevenness(slopes)

    def first_look(self) -> Evidence:
        """What shows with no kernel to try."""
        unevenness = np.average(self._unevenness, weights=np.sqrt(self._steepness) + 1e-12)
        bands = _logarithms(roughness=self.spectrum.own_roughness + 1e-3)
        return of_picture(self.view) | bands | {"unevenness": float(unevenness)}

    def of_kernel(self, kernel: Array) -> Evidence:
        kernel = kernels.trim(kernel)
        kernel = kernels.resize(kernel, max(3, len(kernel)))
        bands = {"bands": self.spectrum.roughness(kernel)}
        return bands | _shape(kernel) | self._deconvolved(Poses.of(kernel))

    def of_poses(self, poses: Poses) -> Evidence:
        """The same for a blur that varies. It compares only with its own kind."""
        return self.in_parts(poses) | self._deconvolved(poses)

    def in_parts(self, poses: Poses) -> Evidence:
        """The bands and the kernel's shape, as means over the parts of the view."""
        places, spectra, shares = self._parts
        local = [kernels.trim(each) for each in poses.at(places)]
        rows = [{"bands": s.roughness(k)} | _shape(k) for s, k in zip(spectra, local, strict=True)]
        return {name: float(shares @ [row[name] for row in rows]) for name in rows[0]}

    @cached_property
    def _parts(self) -> tuple[Array, list[Spectrum], Array]:
        """Their places, their spectra, and their shares of the edges."""
        rows, cols = (max(1, round(side / _TILE)) for side in self.view.shape)
        boxes = tile(self.view.shape, (rows, cols))
        parts = [grey[None, i : i + m, j : j + n] for grey in self.grey for i, j, m, n in boxes]
        places = self.view.places[:, None] + boxes[:, :2] + boxes[:, 2:] / 2
        edges = np.sqrt([slope_variance(part) for part in parts])
        return places.reshape(-1, 2), list(self._each(Spectrum, parts)), edges / edges.sum()

    def _deconvolved(self, poses: Poses) -> Evidence:
        grey, visible, (darkest, brightest) = self.grey, self.view.visible, self._range
        problem, block = posed(grey, visible, poses, self.view.places, _WEIGHTS, self._each)
        point, half = (
            settle(problem, (problem.first_images(), block), _STEPS).point,
            problem.size // 2,
        )
        image = point[0][:, half:-half, half:-half]
        slopes = _squared_slopes(image)
        residual, weights = problem.residuals(point) * visible, np.sqrt(self._steepness) + 1e-12
        left = _blocks(_squared_slopes(residual)) / (self._steepness + 0.3)
        spreads = _unevenness(slopes) - self._unevenness
        edgy = self._steepness >= quantile(self._steepness, 0.5)
        return {
            "crispness": float(np.average(spreads, weights=weights)),
            "least_crispness": quantile(spreads[edgy], 0.05),
            "patchiness": float(spreads[edgy].std()),
        } | _logarithms(
            usual_left=quantile(left[edgy], 0.5) + 1e-3,
            residual=np.abs(residual).mean() + 1e-3,
            slopes=slopes.mean() + 1e-6,
            undershoot=np.maximum(darkest - image, 0).mean() + 1e-3,
            overshoot=np.maximum(image - brightest, 0).mean() + 1e-3,
        )


def _unevenness(slopes: Array) -> Array:
    """For each block, how few of its pixels hold its edges."""
    return np.asarray(np.log(np.sqrt(_blocks(slopes) + 0.01) / (_blocks(np.sqrt(slopes)) + 0.1)))


def _shape(kernel: Array) -> Evidence:
    grid = grid_for((max(96, len(kernel)),) * 2, kernel.dtype)
    power, edges, taps = grid.power(kernel), laplacian(grid), kernel[kernel > 0]
    return {
        "entropy": float(-(taps * np.log(taps)).sum()),
        "volume": float(np.log(power + 0.03 * edges + 1e-6).mean()),
        "haze": haze(kernel),
    } | _logarithms(
        spread=kernels.spread(kernel) + 0.5,
        width=kernels.diffuseness(kernel),
        peak=kernel.max(),
        grain=(power * edges).mean() / power.mean(),
    )


def _logarithms(**values: float) -> Evidence:
    return {name: float(np.log(value)) for name, value in values.items()}


def _squared_slopes(images: Array) -> Array:
    down, across = images[:, 1:, :-1] - images[:, :-1, :-1], np.diff(images[:, :-1])
    return np.asarray(np.add(np.square(down, down), np.square(across, across), down))


def _blocks(values: Array) -> Array:
    """The means of square blocks, in a row."""
    side = min(_BLOCK, *values.shape[1:])
    rows, cols = values.shape[1] // side, values.shape[2] // side
    bands = values[:, : rows * side, : cols * side].reshape(-1, rows, side, cols * side)
    share = np.full(side, 1 / side, values.dtype)
    return np.asarray((share @ bands).reshape(-1, side) @ share)
