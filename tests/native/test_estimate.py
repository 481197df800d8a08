"""The compiled parts of the search, against plain NumPy: trajectories, inliers and features."""

import numpy as np
import pytest
from helpers import assert_close, assert_is_gradient

from deblur.restore.arrays import differences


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
    if dtype == np.float64:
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
    if dtype == np.float64:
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


@pytest.mark.parametrize(("down", "across"), [(0, 1), (1, 1), (1, 0), (1, -1)])
def test_the_differences_along_a_direction(native, dtype, rng, down, across):
    grey, visible = rng.random((2, 9, 21), dtype), (rng.random((2, 9, 21)) > 0.2).astype(dtype)
    mean = native.directional(grey, visible, down, across, out := np.empty((3, 2, 7, 19), dtype))
    ahead, behind = (np.roll(grey, (way * down, way * across), (1, 2)) for way in (-1, 1))
    expected = visible * [
        abs(ahead - behind),
        (ahead - behind) ** 2,
        (ahead + behind - 2 * grey) ** 2,
    ]
    assert_close(out, expected[..., 1:-1, 1:-1], dtype)
    assert_close(mean, out[0].mean(), dtype)
    slopes = out[0].flatten()
    np.testing.assert_array_equal(slopes[: native.at_least(slopes, 0.25)], out[0][out[0] >= 0.25])


def test_what_a_trial_measures(native, dtype, rng):
    images, given = rng.random((2, 25, 40), dtype)[:, 2:-2, 3:], rng.random((2, 21, 37), dtype)
    squares = np.square(differences(images.astype(float))).sum(0)[:, :-1, :-1]
    means = native.gradient_blocks(images, 7, 3, out := np.empty((2, 2, 2, 5), dtype))
    blocks = squares[:, :14, :35].reshape(2, 2, 7, 5, 7)
    assert_close(out, np.mean([blocks, np.sqrt(blocks)], (3, 5)), dtype)
    assert_close(means, [squares.mean(), np.log1p(3 * squares).mean()], dtype)
    expected = abs(images - given), (0.2 - images).clip(0), (images - 0.9).clip(0)
    assert_close(native.departures(images, given, 0.2, 0.9), np.mean(expected, (1, 2, 3)), dtype)


@pytest.mark.parametrize("colours", [1, 3])
def test_crispness(native, dtype, rng, colours):
    planes, found = rng.random((colours, 15, 44)).astype(dtype), np.empty((6, 3, 10), dtype)
    native.crispness(planes, found)
    grey = planes.mean(0)

    def blocks(values):
        return values[1:13, 1:41].reshape(3, 4, 10, 4)

    for own, way in zip(found, [(0, 1), (1, 0), (1, 1), (1, -1)], strict=False):
        bends = np.roll(grey, way, (0, 1)) + np.roll(grey, np.negative(way), (0, 1)) - 2 * grey
        assert_close(own, np.sqrt(blocks(bends**2).mean((1, 3)) / np.abs(way).sum()), dtype)
    assert_close(found[4:], [blocks(grey).min((1, 3)), blocks(grey).max((1, 3))], dtype)
