"""A short deconvolution of a view, and what it shows of the kernel that was used."""

from functools import partial
from operator import call
from typing import NamedTuple, Self

import numpy as np

from deblur._forks import cached_property
from deblur._native import native
from deblur._threads import Map
from deblur._typing import Array
from deblur.restore.arrays import fast_length, kernels, quantile, split_evenly
from deblur.restore.estimate.blind import (
    Parameters,
    blind_problem_for,
    gradient_variance,
    settle_images,
)
from deblur.restore.measure import Spectrum, Streaks, View
from deblur.restore.model import EdgePrior, Poses

_GAMMA = 1.6
_PARAMETERS, _STEPS = Parameters(prior=EdgePrior(0.6, 0.5), gradient_weight=2), 9
_PART = 230  # pixels: a rotation leaves about one kernel in such a part
_BLOCK = 24  # pixels
_SCHARR = 3, 10, 3  # weights across a difference, under which it favours no direction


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
    alignment: float  # how far the kernel's edges run as the scene's do, which may have drawn them
    # The rest are logarithms.
    log_bands: float
    usual_left: float  # the residual's gradients beside the picture's, in a usual block
    most_left: float  # and in the worst
    residual: float
    gradients: float  # the power of the image's gradients
    penalty: float  # their log penalty
    ringing: float  # what they gain in the plainer blocks
    change: float
    undershoot: float  # how far the image sinks below the picture
    overshoot: float  # and how far it rises above


class _Gradients(NamedTuple):
    """Of some images. The first two are means over square blocks, in a row."""

    squares: Array
    sizes: Array
    power: float
    penalty: float

    @classmethod
    def of(cls, images: Array) -> Self:
        count, rows, cols = len(images), images.shape[1] - 1, images.shape[2] - 1
        side = min(_BLOCK, rows, cols)
        blocks = np.empty((2, count, rows // side, cols // side), images.dtype)
        means = native.gradient_blocks(images, side, _PARAMETERS.prior.sigma, blocks)
        return cls(blocks[0].ravel(), blocks[1].ravel(), *means)

    @property
    def sparsity(self) -> Array:
        return np.asarray(np.log(np.sqrt(self.squares + 0.01) / (self.sizes + 0.1)))


class Trials:
    """Tries kernels on one view, whose gradients are scaled to unit variance."""

    def __init__(self, view: View, room: int, pool: Map = map) -> None:
        grey = view.grey(_GAMMA)
        self._grey = (grey - grey.mean()) / np.float32(np.sqrt(gradient_variance(grey)))
        self._pool, self.view, self._range = pool, view, (self._grey.min(), self._grey.max())
        self._gradients = _Gradients.of(self._grey)
        median = quantile(self._gradients.squares, 0.5)
        self._edgy, self._plain = (
            self._gradients.squares >= median,
            self._gradients.squares <= median,
        )
        self.squareness = _squareness(self._grey, step=2)
        self._unblurred: Fit
        self.streaks: Streaks
        self._unblurred, self.streaks = pool(
            call, [self._fit_unblurred, partial(Streaks, view, room)]
        )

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
        boxes = split_evenly(self.view.shape, (rows, cols))
        parts = [grey[None, i : i + m, j : j + n] for grey in self._grey for i, j, m, n in boxes]
        places = self.view.places[:, None] + boxes[:, :2] + boxes[:, 2:] / 2
        edges = np.sqrt([gradient_variance(part) for part in parts])
        return places.reshape(-1, 2), list(self._pool(Spectrum, parts)), edges / edges.sum()

    def _fit_unblurred(self) -> Fit:
        fit = self._fit(Poses.of(kernels.identity(3)), self.spectrum.own_roughness)
        return fit._replace(alignment=0)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self._grey)

    def _fit(self, poses: Poses, bands: float) -> Fit:
        view, before, edgy = self.view, self._gradients, self._edgy
        problem, block = blind_problem_for(
            self._grey, view.weights, poses, view.places, _PARAMETERS
        )
        images = settle_images(problem, (problem.first_images(), block), _STEPS, self._pool)
        residual, half = problem.compiled.residuals((images, block)), problem.size // 2
        residual *= view.weights
        after = _Gradients.of(seen := images[:, half:-half, half:-half])
        left = (_Gradients.of(residual).squares / (before.squares + 0.3))[edgy]
        gained = after.sparsity - before.sparsity
        change, undershoot, overshoot = native.departures(seen, self._grey, *self._range)
        logs = [
            quantile(left, 0.5) + 1e-3,
            quantile(left, 0.95) + 1e-3,
            np.abs(residual, residual).mean() + 1e-3,
            after.power + 1e-6,
            after.penalty + 1e-6,
            np.sqrt(after.squares[self._plain]).mean() + 0.03,
            change + 0.03,
            undershoot + 1e-3,
            overshoot + 1e-3,
        ]
        return Fit(
            float(np.average(gained, weights=np.sqrt(before.squares) + 1e-12)),
            quantile(gained[edgy], 0.05),
            float(gained[edgy].std()),
            bands,
            (self.squareness * _squareness(np.sqrt(np.pad(poses.kernel, 2))).conjugate()).real,
            _log_bands(bands),
            *np.log(logs).tolist(),
        )


def _squareness(images: Array, step: int = 1) -> complex:
    """Its size is 1 if all edges run in one direction or at right angles to it, and 0 if they run
    in all alike. Its phase is four times that direction.
    """
    near = [slice(start, stop, step) for start, stop in ((0, -2), (1, -1), (2, None))]
    gradients = np.complex64(0) * images[..., near[0], near[0]]
    for each, weight in zip(near, _SCHARR, strict=True):
        gradients.real += weight * (images[..., each, near[2]] - images[..., each, near[0]])
        gradients.imag += weight * (images[..., near[2], each] - images[..., near[0], each])
    sizes = np.abs(gradients) + np.float32(1e-9)
    return complex((np.square(np.square(gradients * (1 / sizes))) * sizes).sum() / sizes.sum())


def _log_bands(roughness: float) -> float:
    return float(np.log(max(roughness, 0) + 0.02))
