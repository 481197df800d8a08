"""The compiled parts of the search, against plain NumPy: taps, trajectories and inliers."""

import numpy as np
import pytest
from helpers import assert_close, assert_is_gradient
from scipy import ndimage

from deblur.restore.imaging import differences


def test_the_terms_on_a_kernels_taps(native, dtype, rng):
    kernel, slope, distance, gradient = rng.random((4, 11, 13), dtype)
    distance[3], nearby, sample = -1, np.array([1, 2, 1], dtype), np.arange(0, kernel.size, 2)
    slope -= 0.7
    native.smooth(kernel[None], nearby, (near := np.empty_like(kernel))[None])
    seen = near.ravel()[sample]
    empty = np.sort(slope.ravel()[sample][seen <= np.sort(seen)[int(0.6 * len(seen))]])
    low, middle, high = (float(empty[int(share * len(empty))]) for share in (0.16, 0.5, 0.84))
    push = 1.5 * (high - low) / 2 - middle + 3e-9
    terms = 0.1 * kernel.max() * distance.astype(float)
    terms -= 0.2 * ndimage.laplace(kernel.astype(float), mode="constant")
    expected = gradient + slope + 3 * terms + push / (1 + near * 3 / (2.5 * push)) ** 2
    native.add_tap_terms(kernel, slope, distance, nearby, sample, 3, 1.5, 0.2, 0.1, gradient)
    assert_close(gradient[distance >= 0], expected[distance >= 0], dtype)
    assert (gradient[3] == 3e6).all()


def test_the_spreading_term(native, dtype, rng):
    kernel = rng.random((5, 7), dtype)
    bend = native.spreading_slope(kernel, 2, slope := np.empty_like(kernel))
    assert_close(slope, 2 * kernel**2 / np.sum(kernel**3), dtype)
    assert_close(bend, slope.max() / kernel.max(), dtype)


def test_a_kernels_metric(native, dtype, rng):
    grid, kernel = native.Fourier((10, 16), dtype), rng.random((5, 5), dtype)
    power = grid.power(kernel)
    gram, edges = rng.random((2, len(power)), dtype)
    left = 3 * (edges + 1e-3) / (power * (1 + 2 * edges) + 3 * (edges + 1e-3))
    found = native.tap_metric(grid, kernel, gram, edges, (2, 3, 0.2), (0.4, 0.5, 6))
    assert_close(found, 6 * (gram * (0.2 + 0.8 * left) + 0.4 * edges + 0.5), dtype)


def gains_of(points, turn, side):
    down, across = (np.exp(1j * turn * points[..., i, None] * np.arange(side)) for i in (0, 1))
    return np.stack([down.mT @ across, down.mT @ across.conj()], -1) / points.shape[-2]


@pytest.mark.parametrize("paths", [1, 19])
def test_the_errors_of_paths(native, dtype, rng, paths):
    points, fade = rng.normal(0, 5, (2, paths, 7, 2)), rng.random((5, 5))
    targets = rng.normal(0, 0.3, (2, 5, 5, 4))

    def errors_of(points):
        errors = fade[..., None] * gains_of(points, 0.2, 5) - targets.view(complex)[:, None]
        return np.square(abs(errors)).sum((2, 3, 4))

    errors, slopes = np.empty((2, paths), dtype), np.empty(points.shape, dtype)
    native.path_errors(
        points.astype(dtype), 0.2, fade.astype(dtype), targets.astype(dtype), errors, slopes
    )
    assert_close(errors, errors_of(points), np.float32)
    if dtype is np.float64:
        assert_is_gradient(lambda each: errors_of(each).sum(), slopes, points, rng)


@pytest.mark.parametrize("paths", [1, 19])
def test_the_likeness_of_bands(native, dtype, rng, paths):
    points, lengths = rng.normal(0, 5, (paths, 7, 2)), rng.uniform(5, 40, paths)
    (frequency, seen), lags, matrices = rng.random((2, 5, 5)), *np.split(rng.random((5, 5, 5)), [3])
    trends = np.linalg.qr(rng.normal(size=(2, 25, 5)))[0]

    def likeness_of(points, lengths):
        usual = 1 / (1 + 2 * frequency * lengths[:, None, None])
        logs = np.log(abs(gains_of(points, 0.2, 5)) ** 2 + 0.7 * usual[..., None])
        parts = (np.moveaxis(logs @ [[1, 1], [1, -1]], 3, 1) * seen).reshape(-1, 2, 25, 1)
        parts = (parts - trends @ (trends.mT @ parts)).reshape(-1, 2, 5, 5)
        cepstra = (lags[0] * (matrices @ parts @ matrices.mT)).reshape(paths, -1)
        return cepstra @ lags[1:].ravel() / np.linalg.norm(cepstra, axis=1)

    tables = [frequency, seen], trends.mT.reshape(2, 5, 5, 5), [matrices, matrices.mT], lags
    tables = [np.ascontiguousarray(each, dtype) for each in tables]
    out, slopes = np.empty((2, paths), dtype), np.empty(points.shape, dtype)
    native.band_likeness(
        points.astype(dtype), lengths.astype(dtype), 0.2, 0.7, *tables, out, slopes
    )
    np.testing.assert_allclose(out[0], likeness_of(points, lengths), atol=1e-3)
    if dtype is np.float64:
        assert_is_gradient(lambda each: likeness_of(each, lengths).sum(), slopes, points, rng)
        assert_is_gradient(lambda each: likeness_of(points, each).sum(), out[1], lengths, rng)


@pytest.mark.parametrize("cols", [1, 21])
def test_the_terms_of_edges(native, dtype, rng, cols):
    images, residuals = rng.random((2, 13, cols + 4), dtype), rng.random((2, 9, cols), dtype)
    native.edge_terms(images, residuals, out := np.empty((5, *residuals.shape), dtype))
    down, across = (2 * each[:, 2:-2, 2:-2] for each in np.gradient(images, axis=(1, 2)))
    error, own = (np.square(differences(z)).sum(0) for z in (residuals, images[:, 2:-2, 2:-2]))
    expected = error, down**2 + across**2, down**2 - across**2, 2 * down * across, own
    assert_close(out, np.array(expected), dtype)


def test_the_inlier_weight_of_each_pixel(native, dtype, rng):
    given, means = np.split(rng.random((7, 77), dtype), [3])
    (usable, edges, nearby), (error, energy, cosine, sine) = given, means.astype(float)
    typical = max(np.average(error, 0, usable), np.average(error, 0, usable * edges**0.5) / 2)
    expected = usable / (1 + 2 * error / typical) * nearby / (nearby + 0.3 * nearby.mean())
    means[2:] *= 0.3
    direction = 0.3 * (cosine + 1j * sine) / (energy + 0.015 * energy.mean())
    for turns, push in (1, lambda x: 2 * 3 * (x / 2 + 0.5) ** 4), (2, lambda x: 4 * x.clip(0) ** 2):
        usual = np.average(direction**turns, 0, energy * expected)
        along = (direction**turns * usual.conj()).real / abs(usual)
        expected /= 1 + push(along) * abs(usual) / (1.02 - abs(usual))
    native.inlier_weights(usable, edges, nearby, means, (2, 3, 4), out := np.empty(77, dtype))
    np.testing.assert_allclose(out, expected, rtol=1e-3)
