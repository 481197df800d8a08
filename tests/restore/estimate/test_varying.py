"""Blur that varies: a rotating camera, a moving subject, depth of field, and keeping a field."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_is_gradient, blurred, from_spectra, psnr, shake, to_bytes
from PIL import Image
from scipy import ndimage, signal
from skimage import data

from deblur import Field, InputError, deblur, deconvolve
from deblur.restore.arrays import kernels
from deblur.restore.arrays.shapes import disk, line
from deblur.restore.estimate.blind import Parameters
from deblur.restore.estimate.blind._rotating import RotatingProblem
from deblur.restore.estimate.varying._regions import _steepness
from deblur.restore.model import EdgePrior, Poses
from deblur_cli import main
from fitting.corpus import survey_of

GROUND = data.gravel()[:300, :400] / 255


def noisy(image):
    return to_bytes(blurred(image, np.pad([[1.0]], 1))[0])


def test_the_rotating_problem(rng):
    observed, poses = rng.random((1, 40, 50)), Poses(rng.random((3, 5, 5)) / 37, np.r_[-1:2] / 9)
    weights, places = (
        Parameters(prior=EdgePrior(0.1, 30), gradient_weight=2),
        np.array([[-20.0, -25]]),
    )
    posed = RotatingProblem(observed, ones := np.ones_like(observed), poses, places, weights)
    posed.weigh(ones, posed.patches.sums(ones))
    problem, images = posed.compiled, rng.random(posed.first_images().shape)
    point = images, poses.weights
    gradient = from_spectra(posed.patches.grid, problem.gradient(0, point, None), images.shape)
    assert_is_gradient(lambda x: problem.objective((x, poses.weights)), gradient, images, rng)
    gradient = problem.gradient(1, point, None)
    plain = RotatingProblem(
        observed, ones, poses, places, replace(weights, gradient_weight=1)
    ).compiled

    def misfit_of_gradients(value):
        return problem.objective((images, value)) - plain.objective((images, value))

    assert_is_gradient(misfit_of_gradients, gradient, poses.weights, rng)
    (top, left, rows, cols), extra = posed.patches.boxes[-1], posed.size - 1
    (kernel,) = poses.at(np.add(places, [top + rows / 2, left + cols / 2]))
    seen = images[0, top : top + rows + extra, left : left + cols + extra]
    expected = signal.convolve(seen, kernels.resize(kernel, posed.size), "valid")
    np.testing.assert_allclose((problem.residuals(point) + observed)[0, top:, left:], expected)
    terms = [problem.gradient(1, point, np.array([i])) for i in range(problem.terms(1))]
    np.testing.assert_allclose(np.mean(terms, 0), gradient, atol=1e-9)


@pytest.mark.parametrize(
    ("scene", "degrees"),
    [(data.coins, 0.8), (data.coins, 1.6), (data.camera, 0.8), (data.gravel, 0.8)],
)
def test_a_rotation_is_removed_in_the_corners_too(scene, degrees, monkeypatch):
    if degrees > 1:  # its middle is so sharp that the probe for a rotation is near its threshold
        monkeypatch.setattr("deblur.restore.estimate._estimate._LEAST_SWEEP", 0.05)
    sharp, times = np.tile(scene(), (2, 2))[:512, :512] / 255, np.linspace(-1, 1, 24)
    light = Image.fromarray(np.float32(sharp**2.2))
    path = np.column_stack([4 * np.sin(2 * times), 5 * (times**2 - np.mean(times**2))])
    turned = [
        np.asarray(light.rotate(degrees * t, Image.BICUBIC, translate=tuple(p)))
        for t, p in zip(times, path, strict=True)
    ]
    image = noisy(np.mean(turned, 0).clip(0)[19:-19, 19:-19] ** (1 / 2.2))
    # A rotation leaves one place nearly sharp, so the size settles that there is a blur.
    result, sharp = deblur(image, 41), sharp[20:-20, 20:-20]
    assert len(result.field.kernels) > 8
    assert kernels.likeness(result.field.at(0, 0), result.field.at(470, 470)) < 0.8
    gains = [
        psnr(result.image[corner] / 255, sharp[corner]) - psnr(image[corner] / 255, sharp[corner])
        for corner in (np.s_[10:150, 10:150], np.s_[-150:-10, 10:150], np.s_[-150:-10, -150:-10])
    ]
    assert min(gains) > 1
    assert np.mean(gains) > 3


@pytest.mark.parametrize("kernel", [line(np.array([6, 14])), disk(4)])
def test_partial_repairs_a_region_and_keeps_the_rest(kernel):
    right = np.arange(400) >= 200
    light = np.where(right, ndimage.convolve(GROUND**2, kernel), GROUND**2)
    image, sharp = noisy(light**0.5), GROUND[1:-1, 1:-1]
    result = deblur(image, partial=True)
    np.testing.assert_array_equal(result.image[:, :150], image[:, :150])
    assert (
        psnr(result.image[:, 230:] / 255, sharp[:, 230:])
        > psnr(image[:, 230:] / 255, sharp[:, 230:]) + 2
    )
    assert result.field.at(150, 50).size == 1
    assert kernels.likeness(result.kernel, kernel) > 0.9


def test_only_sharp_print_is_too_steep_to_have_moved(rng):
    span, ink = np.array([0, 18]), np.kron(rng.integers(0, 2, (40, 60)), np.ones((4, 4)))
    light = np.where(np.arange(240) < 120, ink, ndimage.convolve(ink, line(span)))
    view = survey_of(np.uint8(255 * light ** (1 / 1.8))).view(1, light.size)
    steepness = _steepness(view, np.broadcast_to(span, (8, 12, 2)))
    assert steepness[:, :6].min() > 1 > steepness[:, 8:].max()


def test_without_the_option_it_is_suggested(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    image = noisy(np.where(np.arange(400) >= 200, ndimage.convolve(GROUND, disk(4)), GROUND))
    Image.fromarray(image).save("a.png")
    assert main(["a.png"]) == 0
    assert "--partial" in capsys.readouterr().out
    assert Path("a_deblurred.png").read_bytes() == Path("a.png").read_bytes()

    options = ["--partial", "--save-kernel", "f.npz", "--report", "r.png"]
    assert main(["a.png", *options, "-o", "b.png"]) == 0
    assert main(["a.png", "--kernel", "f.npz", "-o", "c.png"]) == 0
    assert Path("b.png").read_bytes() == Path("c.png").read_bytes() != Path("a.png").read_bytes()
    with np.load("f.npz", allow_pickle=False) as stored, Image.open("b.png") as result:
        assert stored["format_version"] == 1
        np.testing.assert_array_equal(deconvolve(image, stored), result)
        with pytest.raises(InputError, match="picture size of 398x298, not 100x298"):
            deconvolve(image[:, :100], stored)


def test_partial_leaves_a_sharp_picture_alone():
    assert deblur(data.coins(), partial=True).verdict == "sharp"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"cells": [[0, 2]]}, "damaged"),
        ({"kernels": np.ones((2, 5, 5))}, "damaged"),
        ({"shape": "big"}, "damaged"),
        ({"reduction": 0}, "damaged"),
    ],
)
def test_a_bad_field_is_refused(change, words):
    field = Field(
        np.stack([shake(5)] * 2), np.array([[0, 1]]), np.empty(0), np.array([9]), (30, 30)
    )
    assert deconvolve(GROUND[:30, :30], field).shape == (30, 30)
    with pytest.raises(InputError, match=words):
        deconvolve(GROUND[:30, :30], field.arrays() | change)
