"""The one pass as a whole: what it runs on, what it decides, and the trace that it leaves."""

import logging
import re
from unittest.mock import Mock

import numpy as np
import pytest
from helpers import blurred, psnr, scene, shake, to_bytes
from hypothesis import given, strategies as st
from PIL import Image
from skimage import data

from deblur import deblur, deblur_files, deconvolve
from deblur.optim import SARAH
from deblur.restore.arrays import differences, shapes
from deblur.restore.estimate.blind import _pyramid
from deblur.restore.estimate.generators import GENERATORS
from deblur.restore.estimate.selection import PictureFeatures, Width, _trial, _width
from deblur.restore.fitted import as_rows
from deblur.restore.measure import Sharpness
from fitting import early
from fitting.corpus import survey_of

SCENES = [data.camera()[:320, 100:420] / 255, data.coins()[:, :320] / 255, scene(side=320)]


def photographed(sharp, kernel):
    """The blurred bytes and their original, where the blur acted on light."""
    light, seen = blurred(sharp**2.2, kernel, noise=0)
    noise = np.random.default_rng(2).normal(0, 0.004, light.shape)
    return to_bytes((light ** (1 / 2.2) + noise).clip(0, 1)), seen ** (1 / 2.2)


def gain(result, image, sharp):
    return psnr(result / 255, sharp) - psnr(image / 255, sharp)


def width_of(image):
    return Width.of(Sharpness.of(survey_of(image)))


def test_a_default_run_is_stibpalm_sarah_on_the_log_penalty(monkeypatch):
    monkeypatch.setattr(_pyramid, "solve_compiled", spy := Mock(wraps=_pyramid.solve_compiled))
    monkeypatch.setattr(
        _pyramid, "blind_problem_for", posing := Mock(wraps=_pyramid.blind_problem_for)
    )
    assert deblur(photographed(SCENES[1], shake(15))[0], threads=1).verdict == "deblurred"
    runs = [call.args for call in spy.call_args_list if call.args[2][1]]
    for _, _, methods in runs:
        assert isinstance(methods[1].estimator, SARAH)
        assert all(min(method.inertia.centre) > 0 for method in methods)  # two steps of inertia
    assert min(methods[1].estimator.batch for _, _, methods in runs) < 0.5

    # The objective of the first of them is its data term, and the penalty.
    (problem, (images, kernel), _), (_, usable, *_, weights) = (
        runs[0],
        posing.call_args_list[0].args,
    )
    residuals = problem.residuals((images, kernel))
    misfit = (
        np.vdot(
            usable,
            residuals**2 + weights.gradient_weight * np.square(differences(residuals)).sum(0),
        )
        / 2
    )
    down, across = (np.square(np.diff(images, axis=axis)) for axis in (1, 2))
    squares = (down[..., 1:] + down[..., :-1] + across[:, 1:] + across[:, :-1]) / 2
    penalty = weights.prior.weight * np.log1p(weights.prior.sigma * squares).sum(dtype=float)
    assert problem.objective((images, kernel)) - misfit == pytest.approx(penalty, rel=1e-3)


@pytest.mark.parametrize("size", [None, 11])
def test_mild_blur_is_repaired(size):
    oval = shapes.oval(np.array([[2.2, 0.5], [0.5, 1.6]]))
    pairs = [photographed(sharp, kernel) for sharp in SCENES for kernel in (oval, shake(9, 1))]
    gains = [gain(deblur(image, size).image, image, sharp) for image, sharp in pairs]
    assert np.mean(gains) > 1.5
    assert min(gains) > (0 if size else -0.5)


def test_a_small_blur_in_a_picture_of_megapixels_is_repaired():
    tiles = [data.camera(), data.astronaut().mean(2), data.brick(), data.gravel()]
    sharp = np.block([[np.rot90(tiles[(i + j) % 4], i) for j in range(4)] for i in range(3)]) / 255
    image, sharp = photographed(sharp, shake(17))
    assert gain(deblur(image).image, image, sharp) > 2


def test_a_blur_that_no_kernel_explains_gets_little_of_the_change():
    def amount(image):
        result = deblur(image)
        changes = [
            each - image.astype(float) for each in (result.image, deconvolve(image, result.kernel))
        ]
        return np.abs(changes[0]).sum() / (np.abs(changes[1]).sum() + 1)

    clear, doubtful = [], []
    for sharp in SCENES:
        shots = [photographed(sharp, shake(21, seed))[0] for seed in range(4)]
        quarters = np.indices(shots[0].shape) // 50 % 2
        clear.append(amount(shots[0]))
        doubtful.append(amount(np.choose(2 * quarters[0] + quarters[1], shots)))
    assert np.mean(clear) > 0.85
    assert np.mean(doubtful) < np.mean(clear) - 0.15


def test_sharp_matrix_codes_are_left_alone(rng):
    for cell in 3, 4, 5:
        code = np.pad(np.kron(rng.integers(0, 2, (25, 25)), np.ones((cell, cell))), 30, "maximum")
        image = to_bytes(0.1 + 0.8 * code)
        np.testing.assert_array_equal(deblur(image).image, image)


def test_the_trace_has_every_candidate_with_its_score_and_the_amount(caplog):
    with caplog.at_level(logging.DEBUG, "deblur"):
        result = deblur(photographed(SCENES[1], shake(15))[0])
    scores = re.findall(r"candidate (\w+) .*: score (\S+)", caplog.text)
    assert {name for name, _ in scores} >= {each.name for each in GENERATORS} - {"streak"}
    assert [float(s) for _, s in scores] == sorted((float(s) for _, s in scores), reverse=True)
    amount, confidence = re.search(r"amount (\S+),.* confidence (\S+)", caplog.text).groups()
    assert 0.5 < float(amount) <= 1
    assert float(confidence) == pytest.approx(result.confidence, abs=1e-3)


def test_the_measured_width_grows_with_the_blur():
    for sharp in SCENES:
        widths = [width_of(photographed(sharp, shapes.disk(r))[0]) for r in (0.5, 3.5, 12)]
        assert widths[0].odds < 0 < min(widths[1].odds, widths[2].odds)
        assert 1.5 * widths[1].spread < widths[2].spread


def test_the_oval_lies_along_the_blur():
    for sign in 1, -1:
        image, _ = photographed(SCENES[1], shapes.oval(np.array([[3, 2 * sign], [2 * sign, 3]])))
        assert sign * width_of(image).oval[0, 1] > 0.5


def test_a_mirror_leaves_a_pictures_sharpness_as_it_is():
    image, _ = photographed(SCENES[0], shake(15))
    features = [
        PictureFeatures.of(Sharpness.of(survey_of(each))) for each in (image, image[:, ::-1])
    ]
    ours, mirrored = as_rows(features)
    assert np.abs(ours - mirrored).mean() < 0.02


@given(st.floats(0.5, 9), st.floats(0.5, 9), st.floats(0, np.pi))
def test_a_covariance_is_recovered_from_its_directions(first, second, angle):
    axes = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    covariance = axes * [first, second] @ axes.T
    recovered = _width.covariance_of(early.variances_of(covariance))
    np.testing.assert_allclose(recovered, covariance, atol=1e-9)


@pytest.mark.parametrize("degrees", [0, 20, 45])
def test_squareness_tells_a_grid_from_rings_and_turns_with_it(degrees):
    down, across = np.indices((200, 200), np.float32) - 99.5
    turned = (across + 1j * down) * np.exp(-1j * np.radians(degrees))
    grid = np.where(down < 0, np.sin(turned.real / 3), np.sin(turned.imag / 3))
    assert _trial._squareness(grid) == pytest.approx(np.exp(4j * np.radians(degrees)), abs=0.08)
    assert abs(_trial._squareness(np.exp(-np.square(np.abs(turned) / 30)))) < 0.02


def test_pictures_with_no_common_blur_are_not_called_sharp(tmp_path):
    for number, sharp in enumerate(SCENES):
        image = photographed(sharp, shake(21))[0] if number == 0 else to_bytes(sharp)
        Image.fromarray(image[:280, :280]).save(tmp_path / f"{number}.png")
    outcomes = deblur_files(tmp_path, tmp_path / "out", shared_kernel=True)
    assert {each.verdict for each in outcomes} == {"uncertain"}
    assert "--shared-kernel" in outcomes[0].message


def test_a_blurred_night_with_crisp_streaks_is_not_called_sharp(data_folder):
    with Image.open(next(data_folder.glob("real/lai_night1.*"))) as image:
        assert deblur(image).verdict != "sharp"
