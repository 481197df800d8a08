"""A short deconvolution of a view, and what it shows of the kernel that was used."""

from typing import NamedTuple

import numpy as np

from deblur._forks import cached_property
from deblur._typing import Array
from deblur.restore.imaging import Map, fast_length, kernels, quantile, tile
from deblur.restore.search.blind import Poses, Weights, posed, settle, slope_variance
from deblur.restore.survey import Spectrum, Streaks, View

_GAMMA = 1.6
_WEIGHTS, _STEPS = Weights(eta=0.6, sigma=0.5, edges=2), 9
_PART = 230  # pixels: a rotation leaves about one kernel in such a part
_BLOCK = 24  # pixels


class Shape(NamedTuple):
    """Of a kernel alone. All but the haze are logarithms."""

    entropy: float
    volume: float  # the mean gain of its deconvolution's metric, as in a marginal likelihood
    haze: float  # its mass in faint taps
    spread: float
    width: float  # were it one trajectory
    peak: float
    grain: float  # its roughness

    @classmethod
    def of(cls, kernel: Array) -> "Shape":
        side, taps = fast_length(max(64, len(kernel)), 2), kernel[kernel > 0]
        power = np.square(np.abs(np.fft.rfft2(kernel, (side, side))))
        along = np.square(2 * np.sin(np.pi * np.arange(side) / side))
        edges = along[:, None] + along[: side // 2 + 1]
        entropy = float(-(taps * np.log(taps)).sum())
        volume = float(np.log(power + 0.03 * edges + 1e-6).mean())
        haze = float(kernel[kernel < 0.25 * np.square(kernel).sum()].sum())
        grain = (power * edges).mean() / power.mean()
        sizes = kernels.spread(kernel) + 0.5, kernels.diffuseness(kernel), kernel.max(), grain
        return cls(entropy, volume, haze, *np.log(sizes).tolist())


class Fit(NamedTuple):
    """Of a deconvolution. A block's sparsity says how few of its pixels hold its edges."""

    sparsity: float  # what the blocks gain, by their contrast
    least_sparsity: float  # in those that gain least
    patchiness: float  # and how far that differs among them
    bands: float  # what the kernel leaves unexplained of the spectrum's dark bands
    # The rest are logarithms.
    log_bands: float
    usual_left: float  # the residual's gradients beside the picture's, in a usual block
    most_left: float  # and in the worst
    residual: float
    slopes: float  # the power of the image's gradients
    penalty: float  # their log penalty
    ringing: float  # what they gain in the plainer blocks
    change: float
    undershoot: float  # how far the image sinks below the picture
    overshoot: float  # and how far it rises above


class Trials:
    """Tries kernels on one view, whose gradients are scaled to unit variance."""

    def __init__(self, view: View, room: int, each: Map = map) -> None:
        grey = view.grey(_GAMMA)
        self._grey = (grey - grey.mean()) / np.float32(np.sqrt(slope_variance(grey)))
        self._each, self.view, self._range = each, view, (self._grey.min(), self._grey.max())
        slopes = _squared_slopes(self._grey)
        self._steepness, self._sparsity = _blocks(slopes), _sparsity(slopes)
        self.spectrum, self.streaks = Spectrum(self._grey), Streaks(view, room)
        self._unblurred = self._fit(Poses.of(kernels.identity(3)), self.spectrum.own_roughness)

    def of_kernel(self, kernel: Array) -> tuple[Shape, Fit]:
        """The fit is how far each measure differs from that for no blur."""
        kernel = kernels.trim(kernel)
        kernel = kernels.resize(kernel, max(3, len(kernel)))
        fit = self._fit(Poses.of(kernel), self.spectrum.roughness(kernel))
        return Shape.of(kernel), Fit(*np.subtract(fit, self._unblurred).tolist())

    def of_poses(self, poses: Poses) -> tuple[Shape, Fit]:
        """The same for a blur that may vary: shape and bands are means over the view's parts."""
        places, spectra, shares = self._parts
        local = [kernels.trim(each) for each in poses.at(places)]
        bands = float(shares @ list(map(Spectrum.roughness, spectra, local)))
        own = float(shares @ [each.own_roughness for each in spectra])
        unblurred = self._unblurred._replace(bands=own, log_bands=_log_bands(own))
        shapes = list(map(Shape.of, local)) if poses.rotates else [Shape.of(local[0])] * len(local)
        fit = np.subtract(self._fit(poses, bands), unblurred)
        return Shape(*(shares @ shapes).tolist()), Fit(*fit.tolist())

    @cached_property
    def _parts(self) -> tuple[Array, list[Spectrum], Array]:
        """Their places, their spectra, and their shares of the edges."""
        rows, cols = (max(1, round(side / _PART)) for side in self.view.shape)
        boxes = tile(self.view.shape, (rows, cols))
        parts = [grey[None, i : i + m, j : j + n] for grey in self._grey for i, j, m, n in boxes]
        places = self.view.places[:, None] + boxes[:, :2] + boxes[:, 2:] / 2
        edges = np.sqrt([slope_variance(part) for part in parts])
        return places.reshape(-1, 2), list(self._each(Spectrum, parts)), edges / edges.sum()

    def _fit(self, poses: Poses, bands: float) -> Fit:
        grey, visible, (darkest, brightest) = self._grey, self.view.visible, self._range
        problem, block = posed(grey, visible, poses, self.view.places, _WEIGHTS, self._each)
        point, half = (
            settle(problem, (problem.first_images(), block), _STEPS).point,
            problem.size // 2,
        )
        image = point[0][:, half:-half, half:-half]
        slopes, residual = _squared_slopes(image), problem.residuals(point) * visible
        left = _blocks(_squared_slopes(residual)) / (self._steepness + 0.3)
        gained = _sparsity(slopes) - self._sparsity
        median = quantile(self._steepness, 0.5)
        edgy, plain = self._steepness >= median, self._steepness <= median
        logs = [
            quantile(left[edgy], 0.5) + 1e-3,
            quantile(left[edgy], 0.95) + 1e-3,
            np.abs(residual).mean() + 1e-3,
            slopes.mean() + 1e-6,
            np.log1p(_WEIGHTS.sigma * slopes).mean() + 1e-6,
            np.sqrt(_blocks(slopes)[plain]).mean() + 0.03,
            np.abs(image - grey).mean() + 0.03,
            np.maximum(darkest - image, 0).mean() + 1e-3,
            np.maximum(image - brightest, 0).mean() + 1e-3,
        ]
        return Fit(
            float(np.average(gained, weights=np.sqrt(self._steepness) + 1e-12)),
            quantile(gained[edgy], 0.05),
            float(gained[edgy].std()),
            bands,
            _log_bands(bands),
            *np.log(logs).tolist(),
        )


def _log_bands(roughness: float) -> float:
    return float(np.log(max(roughness, 0) + 0.02))


def _sparsity(slopes: Array) -> Array:
    return np.asarray(np.log(np.sqrt(_blocks(slopes) + 0.01) / (_blocks(np.sqrt(slopes)) + 0.1)))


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
