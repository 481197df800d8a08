"""The generators of candidate kernels, and the views that they work on."""

from itertools import chain

import numpy as np
import pytest
from helpers import assert_is_gradient, blurred, scene, shake
from PIL import Image
from scipy import ndimage, signal
from skimage import data

from deblur import estimate_kernel
from deblur.restore.arrays import differences, kernels, shapes
from deblur.restore.estimate import Search
from deblur.restore.estimate.generators import GENERATORS, Setting, best_line, random_trajectories
from deblur.restore.estimate.generators._cepstral import Bands, best_trajectory
from deblur.restore.estimate.generators._disk import best_disk
from deblur.restore.estimate.varying._projections import Projections, poses_for
from deblur.restore.measure import Photo, Spectrum, Streaks, best_windows
from deblur.restore.measure._detail import _windowed_power
from deblur.restore.model import Poses
from fitting.corpus import survey_of


def spectrum_after(kernel):
    return Spectrum(blurred(scene(side=400), kernel)[0][None].astype(np.float32))


@pytest.mark.parametrize("shape", [(30, 41), (200, 170)])
def test_a_spectrum_is_the_transform_of_the_windowed_autocorrelation(shape, rng):
    grey, reach = rng.random((2, *shape)), min(80, min(shape) // 2)
    lags = sum(signal.correlate(each, each) for each in np.concatenate(differences(grey)))
    lags = np.roll(lags, np.add(reach + 1, np.negative(shape)), (0, 1))[: 2 * reach, : 2 * reach]
    window = signal.windows.parzen(2000 * reach + 1)[:-1:1000]
    expected = np.fft.rfft2(np.fft.ifftshift(lags * np.outer(window, window))).real
    np.testing.assert_allclose(Spectrum(grey).power, expected, atol=1e-4 * expected.max())


@pytest.mark.parametrize("radius", [2.5, 4, 8])
def test_a_disk_is_sized_by_its_rings(radius):
    found = best_disk(spectrum_after(shapes.disk(radius)), 41)
    assert kernels.spread(found) == pytest.approx(kernels.spread(shapes.disk(radius)), rel=0.05)


@pytest.mark.parametrize("span", [(0, 15), (-12, 20)])
def test_a_line_is_found_by_its_bands(span):
    line = shapes.line(np.array(span))
    assert kernels.likeness(best_line(spectrum_after(line), 41), line) > 0.95


def test_the_streak_of_a_point_of_light_is_the_kernel(rng):
    night, kernel = 0.05 * scene(side=300) ** 2.2, shake(25)
    night[tuple(rng.integers(30, 270, (2, 8)))] += 8
    picture = signal.fftconvolve(night, kernel, "valid").clip(0, 1) ** (1 / 2.2)
    view = survey_of((255 * picture).astype("u1")).view(1, picture.size)
    streaks = Streaks(view, 41)
    assert kernels.likeness(max(streaks.shapes, key=streaks.support), kernel) > 0.9
    assert streaks.support(kernel) > 2 * streaks.support(shake(25, 1))


@pytest.mark.parametrize("kind", ["bands", "projections"])
def test_the_slopes_of_the_cost_of_trajectories(kind, rng):
    if kind == "bands":
        problem, axes = Bands(spectrum_after(shake(25)), 41, 12, 5, 12), 2
    else:
        seen = np.stack([shake(15, seed) for seed in range(4)]).astype(float)
        tangents = rng.normal(size=(4, 2))
        problem, axes = Projections(seen, tangents, 1.2, 0.5), 3
    paths = random_trajectories(rng, np.array([6, 9]), problem.cosines, axes).astype(float)
    gradient = problem.gradient(0, (paths,), None)
    assert_is_gradient(lambda each: problem.objective((each,)), gradient, paths, rng)


def test_shakes_are_read_from_the_spectrum_of_a_scene_with_no_edges():
    likenesses = []
    for kernel in (shake(25, seed) for seed in range(7)):
        image, _ = blurred(data.grass() / 255, kernel, noise=0.001)
        found = best_trajectory(survey_of(image).view(1, image.size), 31, 0)
        found, true = (ndimage.gaussian_filter(each, 1) for each in (found, kernel))
        likenesses.append(max(kernels.likeness(each, true) for each in (found, found[::-1, ::-1])))
    assert np.median(likenesses) > 0.9


@pytest.mark.parametrize("room", [3, 21])
def test_every_generator_gives_kernels_that_fit_their_room(room):
    image, _ = blurred(scene(side=120), shake(13))
    view = survey_of(image).view(1, image.size)
    setting = Setting(view, Spectrum(view.grey()), Streaks(view, room), room, 9 * np.eye(2), 0, map)
    found = {generator.name: generator.propose(setting) for generator in GENERATORS}
    assert {name for name, own in found.items() if not own} <= {"streak"}
    for one in chain(*found.values()):
        assert kernels.length(one) <= room
        assert one.min() >= 0
        assert one.sum() == pytest.approx(1, abs=1e-4)


def test_an_oval_has_its_covariance():
    covariance = np.array([[4, -1.5], [-1.5, 2]])
    kernel = shapes.oval(covariance)
    places = np.indices(kernel.shape).reshape(2, -1)
    np.testing.assert_allclose(
        np.cov(places, aweights=kernel.ravel(), ddof=0), covariance, rtol=0.03
    )


def test_the_scale_of_a_search_follows_the_width_of_the_blur(rng):
    scales = Search(survey_of(rng.integers(0, 256, (1500, 2000), np.uint8)))
    zooms = [scales.for_search(spread, 1)[0].zoom for spread in (2, 11, 22, 200)]
    assert zooms == pytest.approx([1, 0.5, 0.25, 0.2])


def test_one_trajectory_is_found_from_its_kernels_though_one_is_wrong():
    times = np.linspace(-1, 1, 99)
    shifts = np.column_stack([4 * np.sin(2 * times), 7 * (times**2 - np.mean(times**2))])
    true, places = Poses.along(shifts, 0.02 * times, 0.002), 150.0 * (np.indices((3, 3)) - 1)
    places = places.reshape(2, -1).T
    seen = true.at(places)
    seen[0] = shake(len(seen[0]))
    found, _ = poses_for(seen, places, 0.4, 0)
    assert found.deviation == pytest.approx(true.deviation, rel=0.1)
    assert min(map(kernels.likeness, found.at(places), true.at(places))) > 0.9


def test_an_enlargement_is_worked_at_a_smaller_scale():
    picture = Image.fromarray(data.camera())
    assert survey_of(np.asarray(picture)).reduction == 1
    assert survey_of(np.asarray(picture.resize((2048, 2048), Image.BICUBIC))).reduction > 1


def test_a_blur_may_be_longer_than_101_pixels():
    line = shapes.line(np.array([40, 120]))
    image, _ = blurred(ndimage.zoom(data.camera() / 255, 1.5, order=1), line)
    found = estimate_kernel(image)
    assert kernels.spread(found) == pytest.approx(kernels.spread(line), rel=0.15)


def test_the_power_of_blocks_is_that_of_their_windowed_transforms(rng):
    blocks, window = rng.standard_normal((3, 64, 64), np.float32), np.hanning(64)
    expected = np.abs(np.fft.rfft2(blocks * np.outer(window, window))) ** 2
    np.testing.assert_allclose(_windowed_power(blocks), expected, atol=1e-5 * expected.max())


def test_the_best_window_has_edges_in_every_direction(rng):
    image = np.tile(rng.random(600), (400, 1))
    image[:, :300] = 0.5
    image[240:320, 130:210] = rng.random((80, 80))
    whole = slice(0, 400), slice(0, 600)
    assert best_windows(Photo(image), whole, (80, 80), 1) == [(slice(240, 320), slice(130, 210))]
