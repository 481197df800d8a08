"""The gradients of the blind problem and of the paper's, and the kernel's step."""

import numpy as np
import pytest
from helpers import assert_is_gradient, from_spectra
from scipy import signal

from deblur.restore import PaperProblem
from deblur.restore.arrays import laplacian
from deblur.restore.estimate.blind import Parameters, kernel_step
from deblur.restore.estimate.blind._problem import IMAGE, KERNEL, BlindProblem
from deblur.restore.model import EdgePrior


def assert_terms_add_up(problem, block, point):
    terms = [problem.gradient(block, point, np.array([i])) for i in range(problem.terms(block))]
    np.testing.assert_allclose(np.mean(terms, 0), problem.gradient(block, point, None), atol=1e-9)


@pytest.mark.parametrize("size", [3, 11])
def test_the_papers_problem_is_as_printed(rng, size):
    observed = rng.random((2, 21, 26))
    problem = PaperProblem(observed, size)
    images, kernel = point = rng.random(problem.start[0].shape), rng.random((size, size)) / size**2
    misfit = np.square(signal.convolve(images, kernel[None], "valid") - observed).sum() / 2
    penalty = sum(np.log(1 + 1e3 * np.diff(images, axis=axis) ** 2).sum() for axis in (1, 2))
    assert problem.objective(point) == pytest.approx(misfit + 5e-5 * penalty)
    assert_is_gradient(
        lambda x: problem.objective((x, kernel)), problem.gradient(0, point, None), images, rng
    )
    assert_is_gradient(
        lambda y: problem.objective((images, y)), problem.gradient(1, point, None), kernel, rng
    )
    assert_terms_add_up(problem, IMAGE, point)
    assert_terms_add_up(problem, KERNEL, point)


@pytest.mark.parametrize("size", [5, 11])
def test_the_blind_problem(rng, size):
    observed, usable = rng.random((2, 50, 45)), (rng.random((2, 50, 45)) > 0.2).astype(float)
    posed = BlindProblem(
        observed, usable, size, Parameters(prior=EdgePrior(0.1, 30), gradient_weight=2, outliers=1)
    )
    posed.weigh(usable, posed.patches.sums(usable))
    problem = posed.compiled
    images, kernel = point = (
        rng.random((2, 49 + size, 44 + size)),
        rng.random((size, size)) / size**2,
    )

    def misfit_of_gradients(kernel):
        residual = signal.convolve(images, kernel[None], "valid") - observed
        down, across = np.diff(residual, axis=1), np.diff(residual, axis=2)
        return ((usable[:, :-1] * down**2).sum() + (usable[..., :-1] * across**2).sum()) / 2

    gradient = from_spectra(posed.patches.grid, problem.gradient(0, point, None), images.shape)
    assert_is_gradient(lambda x: problem.objective((x, kernel)), gradient, images, rng)
    assert_is_gradient(misfit_of_gradients, problem.gradient(1, point, None), kernel, rng)
    posed.reweigh(point)
    assert_terms_add_up(problem, KERNEL, point)


def test_an_empty_tap_lights_up_only_if_it_stands_out_from_the_noise(rng):
    move = kernel_step(21, float, Parameters(prior=EdgePrior(1, 1), gradient_weight=0, threshold=4))
    kernel, gradient = np.pad([[1.0]], 10), rng.normal(0, 1e-3, (21, 21)).clip(-3e-3, 3e-3)
    gradient[3, 4], gradient[7:14, 7:14] = -0.02, 0
    moved = move(kernel, kernel, gradient, np.ones_like(laplacian(move.fourier)), 100, 1)
    assert np.argwhere(moved > 1e-3).tolist() == [[3, 4], [10, 10]]
    assert moved.sum() == pytest.approx(1)
