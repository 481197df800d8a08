"""The proposals, the scale that is worked at, and the fitting of the judge."""

from unittest.mock import Mock

import judge
import numpy as np
import pytest
import records
import suites
import tune
from helpers import assert_is_gradient, blurred, psnr, scene, shake, to_bytes
from PIL import Image
from scipy import ndimage, signal
from scipy.special import expit
from skimage import data
from suites import surveyed

from deblur import deblur, estimate_kernel
from deblur.restore.imaging import differences, kernels
from deblur.restore.search import _fitted, _search, _shapes
from deblur.restore.search._evidence import Trials
from deblur.restore.search._judge import Judge
from deblur.restore.search._paths import random_paths
from deblur.restore.search._poses import Poses
from deblur.restore.search._proposals import cheap
from deblur.restore.search._refining import Refiner
from deblur.restore.search._shortlist import Canvass
from deblur.restore.search._spectrum import Spectrum
from deblur.restore.search._streak import best_streak
from deblur.restore.search._trail import Bands
from deblur.restore.search._turning import Projections, poses_for
from deblur.restore.survey import Photo, best_windows
from deblur.restore.survey._detail import _windowed_power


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
    found = _shapes.best_disk(spectrum_after(_shapes.disk(radius)), 41)
    assert kernels.spread(found) == pytest.approx(kernels.spread(_shapes.disk(radius)), rel=0.05)


@pytest.mark.parametrize("span", [(0, 15), (-12, 20)])
def test_a_line_is_found_by_its_bands(span):
    line = _shapes.line(np.array(span))
    assert kernels.likeness(_shapes.best_line(spectrum_after(line), 41), line) > 0.95


def test_a_lamps_streak_is_the_kernel(rng):
    night, kernel = 0.05 * scene(side=300) ** 2.2, shake(25)
    night[tuple(rng.integers(30, 270, (2, 8)))] += 8
    picture = signal.fftconvolve(night, kernel, "valid").clip(0, 1) ** (1 / 2.2)
    view = surveyed((255 * picture).astype("u1")).view(1, picture.size)
    assert kernels.likeness(best_streak(view, 41), kernel) > 0.9


@pytest.mark.parametrize("kind", ["bands", "projections"])
def test_the_slopes_of_a_paths_cost(kind, rng):
    if kind == "bands":
        problem, axes = Bands(spectrum_after(shake(25)), 41, 12, 5, 12), 2
    else:
        seen = np.stack([shake(15, seed) for seed in range(4)]).astype(float)
        tangents = rng.normal(size=(4, 2))
        problem, axes = Projections(seen, tangents, 1.2, 0.5), 3
    paths = random_paths(rng, np.array([6, 9]), problem.cosines, axes).astype(float)
    gradient = problem.gradient(0, (paths,), None)
    assert_is_gradient(lambda each: problem.objective((each,)), gradient, paths, rng)


def test_a_long_shake_is_found_in_a_scene_with_no_edges():
    kernel = shake(61, seed=3)
    image, _ = blurred(data.gravel() / 255, kernel, noise=0.002)
    found, true = (ndimage.gaussian_filter(k, 1.5) for k in (estimate_kernel(image), kernel))
    assert kernels.likeness(found, true) > 0.93


def test_one_path_is_found_from_its_kernels_though_one_is_wrong():
    times = np.linspace(-1, 1, 99)
    shifts = np.column_stack([4 * np.sin(2 * times), 7 * (times**2 - np.mean(times**2))])
    true, places = Poses.along(shifts, 0.02 * times, 0.002), 150.0 * (np.indices((3, 3)) - 1)
    places = places.reshape(2, -1).T
    seen = true.at(places)
    seen[0] = shake(len(seen[0]))
    found, _ = poses_for(seen, places, 0.4, 0)
    assert found.roll == pytest.approx(true.roll, rel=0.1)
    assert min(map(kernels.likeness, found.at(places), true.at(places))) > 0.9


def test_an_enlargement_is_worked_at_a_smaller_scale():
    picture = Image.fromarray(data.camera())
    assert surveyed(np.asarray(picture)).reduction == 1
    assert surveyed(np.asarray(picture.resize((2048, 2048), Image.BICUBIC))).reduction > 1


def test_a_blur_may_be_longer_than_101_pixels():
    line = _shapes.line(np.array([40, 120]))
    image, _ = blurred(ndimage.zoom(data.camera() / 255, 1.5, order=1), line)
    found = estimate_kernel(image)
    assert kernels.spread(found) == pytest.approx(kernels.spread(line), rel=0.15)


def test_a_kernel_that_strays_as_it_is_refined_is_not_used(data_folder):
    """Refined to the end, this one wanders back to a fair outline, and the result rings."""
    image = suites.load(data_folder / "real" / "phone_176_HONOR-7X_M.jpg")
    assert deblur(image).verdict == "uncertain"


def test_a_clear_blur_needs_no_dearer_proposals_and_no_winner_is_refined_twice(monkeypatch):
    image = blurred(scene(side=300) ** 2.2, shake(15), 0.001)[0].clip(0) ** (1 / 2.2)
    second, refined = Mock(wraps=Canvass.second), Mock(wraps=Refiner.refined)
    monkeypatch.setattr(Canvass, "second", lambda *given: second(*given))
    monkeypatch.setattr(Refiner, "refined", lambda *given: refined(*given))
    assert kernels.likeness(estimate_kernel(image, 21), shake(15)) > 0.9
    assert (second.call_count, refined.call_count) == (0, 1)
    monkeypatch.setattr(_search, "CERTAIN", 2)
    estimate_kernel(image, 21)
    assert (second.call_count, refined.call_count) == (1, 2)


def test_a_shape_that_is_not_worth_a_trial_is_kept_and_ranked_last():
    image = to_bytes(blurred(scene(side=300), shake(15))[0])
    ranked = Judge().rank(cheap(Trials(surveyed(image).view(1, image.size), map), 41))
    tried = [bool(each.evidence) for each in ranked]
    assert {"none", "disk", "line"} <= {each.origin for each in ranked}
    assert (tried[0], tried[-1]) == (True, False)
    assert tried == sorted(tried, reverse=True)


def test_with_no_hope_and_no_lamps_the_second_round_adds_nothing():
    image = to_bytes(0.8 * blurred(scene(side=200), shake(15))[0])
    search = _search.Search(surveyed(image), None, "roll", 0, map, float, Judge())
    canvass = search.canvass()
    first = canvass.first(search.opening(), 1.0)
    without, hopeful = ({p.origin for p in canvass.second(first, hope)} for hope in (False, True))
    assert without == {each.origin for each in first.ranked}
    assert "encoded" in hopeful - without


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


def test_a_kernel_that_was_refined_in_light_does_not_decide_the_tone(monkeypatch):
    image, sharp = blurred(data.coins()[:253, :242] / 255, shake(13))
    monkeypatch.setitem(_fitted.TABLES["encoded"], "gamma", _fitted.TABLES["refine"]["gamma"])
    assert psnr(deblur(image, 13).image, sharp) > psnr(image, sharp) + 8


def test_the_fits_recover_the_weights_that_made_their_data(rng):
    weights, evidence = np.array([0.5, 2, -1]), rng.normal(1, 2, (900, 3))
    evidence[:, 0] = 1
    found = judge.fit_odds(evidence, expit(evidence @ weights), np.ones(900), ridge=1e-9)
    np.testing.assert_allclose(found, weights, atol=1e-3)
    contests = [(x, judge.CLOSE * x @ weights) for x in rng.normal(0, 0.5, (60, 5, 3))]
    np.testing.assert_allclose(judge.fit_ranking(contests, ridge=1e-9), weights, atol=1e-3)


def test_each_stage_of_one_kernel_can_be_scored_for_tuning(tmp_path):
    paths, kernel = [tmp_path / name for name in ("a.png", "sharp.png", "k.txt")], shake(15)
    for image, path in zip(blurred(data.camera()[::2, ::2] / 255, kernel), paths[:2], strict=True):
        Image.fromarray(to_bytes(image)).save(path)
    np.savetxt(paths[2], kernel)
    case = suites.Case("shaken", *paths)
    record = records.recorded(case)
    assert tune.score("trail", {}, case, record) >= 0
    assert tune.score("gentle", {}, case, record) > 1
    for name in "polish", "sharpen":
        assert tune.score(name, {}, case, record) == pytest.approx(record.gain)


def test_fitting_rewrites_one_table_and_nothing_else(tmp_path):
    before, path = _fitted.PATH.read_text("utf-8"), tmp_path / "fitted.toml"
    path.write_text(before, "utf-8")
    suites.rewrite(path, "safety", {"stability": 1.23456})
    changed = set(path.read_text("utf-8").splitlines()) - set(before.splitlines())
    assert [line.partition("#")[:2] for line in changed] == [("stability = 1.235  ", "#")]
