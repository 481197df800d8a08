"""Checks and test pictures that several files share."""

import numpy as np
from scipy import ndimage, signal
from skimage import data


def assert_close(actual, expected, dtype=np.float64):
    tolerance = 3e-5 if dtype == np.float32 else 1e-11
    scale = max(1.0, np.abs(expected).max())
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * scale)


def assert_is_gradient(function, gradient, point, rng):
    """Compare with a central difference along a random direction."""
    direction = rng.standard_normal(point.shape)
    slope = (function(point + 1e-6 * direction) - function(point - 1e-6 * direction)) / 2e-6
    np.testing.assert_allclose(np.vdot(gradient, direction), slope, rtol=1e-5, atol=1e-6)


def shake(size, seed=0):
    """A curved trail of light, centred on its centre of mass."""
    steps = np.random.default_rng(seed).standard_normal((600, 2))
    path = ndimage.gaussian_filter1d(steps, 40, axis=0).cumsum(0)
    path -= path.mean(0)
    path *= (size // 2 - 1.5) / np.abs(path).max()
    rows, cols = np.maximum(1 - np.abs(path.T[..., None] - (np.arange(size) - size // 2)), 0)
    return rows.T @ cols / len(path)


def scene(colour=False, side=200):
    photo = data.astronaut()[-side:, :side] / 255
    return photo if colour else photo.mean(2)


def blurred(sharp, kernel, noise=0.003):
    """The blurred picture, and the part of the sharp one that it shows."""
    half = len(kernel) // 2
    result = signal.fftconvolve(sharp, kernel[..., None] if sharp.ndim == 3 else kernel, "valid")
    result += noise * np.random.default_rng(1).standard_normal(result.shape)
    return result.clip(0, 1), sharp[half:-half, half:-half]


def psnr(image, reference):
    """Rounding may leave two pictures equal, and those reach 200 dB."""
    return -10 * np.log10(np.mean((np.asarray(image, float) - reference) ** 2) + 1e-20)


def to_bytes(image):
    return (image * 255).round().astype(np.uint8)


def from_spectra(grid, spectra, shape):
    """The stack of arrays that they came from."""
    arrays = np.empty(shape, grid.dtype)
    for spectrum, out in zip(spectra, arrays, strict=True):
        grid.convolve(np.ones((1, 1), grid.dtype), spectrum, out)
    return arrays
