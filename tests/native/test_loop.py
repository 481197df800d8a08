"""The compiled loop against the reference's iterates, and its problems' steps against NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_close, from_spectra
from scipy import fft, ndimage, optimize, signal

from deblur._threads import thread_map
from deblur.optim import (
    SAGA,
    SARAH,
    Euclidean,
    Inertia,
    Method,
    Metric,
    Stop,
    solve,
    solve_compiled,
)
from deblur.restore.arrays import OPPONENT, gaussian, grid_for, shapes
from deblur.restore.deconvolve import Deconvolution, StepSettings
from deblur.restore.estimate.blind import Parameters, blind_problem_for, kernel_step
from deblur.restore.estimate.blind._pyramid import methods
from deblur.restore.model import (
    CAMERA,
    LINEAR,
    BlurOperator,
    EdgePrior,
    Field,
    HuberData,
    Poses,
    TexturePrior,
)

PARAMETERS = Parameters(
    prior=EdgePrior(0.002, 300),
    gradient_weight=2,
    bounds=(0.3, 0.7),
    spreading=1e-4,
    damping=1.6,
    smoothness=0.02,
    threshold=1.3,
    compactness=0.001,
)
FIELDS = {
    "one kernel": Field.uniform(shapes.disk(2).astype(float), (30, 45)),
    "two kernels": Field.even(np.eye(25)[[7, 13]].reshape(2, 5, 5), np.array([[0, 1]]), (30, 45)),
}


def blind(size, angles):
    """A problem in float64, and its start."""
    observed = ndimage.uniform_filter(np.random.default_rng(1).random((3, 90, 100)), (1, 3, 3))
    poses = Poses(np.full((angles, size, size), 1 / angles / size**2), np.arange(angles) / 60)
    places = np.array([[-80.0, -90], [0, -20], [-10, 0]])
    problem, block = blind_problem_for(
        observed, np.ones_like(observed), poses.centre(), places, PARAMETERS
    )
    problem.reweigh(start := (problem.first_images(), block))
    return problem, start


def deconvolution(response, colours, field):
    rng = np.random.default_rng(2)
    observed = HuberData(
        rng.uniform(0.1, 1, (colours, 30, 45)), rng.random((30, 45)), response, 0.9, 0.05
    )
    return Deconvolution(observed, BlurOperator(FIELDS[field]))


def assert_same_run(ours, reference):
    for found, expected in zip(ours.point, reference.point, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-9)
    np.testing.assert_allclose(ours.history.objective, reference.history.objective, rtol=1e-9)
    np.testing.assert_allclose(ours.history.epochs, reference.history.epochs)
    assert ours.status == reference.status == "finished"


@pytest.mark.parametrize(("size", "angles"), [(5, 1), (11, 1), (3, 3), (7, 3)])
@pytest.mark.parametrize(
    "given",
    [
        methods(0.2, 0.7),
        [methods(1, 0)[0], None],
        [None, Method(Metric(), SARAH(0.5, 4, loopless=False), Inertia((0.3, 0.1), (0.5, 0)))],
    ],
    ids=["both", "the image", "the kernel"],
)
def test_a_level_has_the_iterates_of_the_reference(size, angles, given):
    (ours, start), (theirs, _), stop = (
        blind(size, angles),
        blind(size, angles),
        Stop(7, check_every=2),
    )
    found = solve_compiled(ours.compiled, start, given, stop=stop, seed=5)
    assert_same_run(found, solve(theirs.compiled, start, given, stop=stop, restart=None, seed=5))
    moved = [not np.array_equal(*pair) for pair in zip(found.point, start, strict=True)]
    assert moved == [bool(method) for method in given]


@pytest.mark.parametrize("response", [LINEAR, CAMERA])
@pytest.mark.parametrize("colours", [1, 3])
@pytest.mark.parametrize("field", FIELDS)
def test_a_tile_has_the_iterates_of_the_reference(response, colours, field):
    tile, method = (
        deconvolution(response, colours, field),
        Method(Metric(), inertia=Inertia.momentum(1)),
    )
    steps = [
        StepSettings([(TexturePrior if n > 3 else EdgePrior)(0.01 / n, 50)] * colours, 0.3 / n)
        for n in range(1, 7)
    ]
    found = solve_compiled(tile.compile(steps), tile.start(), [method], stop=Stop(6))
    problem = tile.compile(steps)
    given = {"stop": Stop(6), "restart": None, "anneal": problem.anneal}
    assert_same_run(found, solve(problem, tile.start(), method, **given))
    steady = solve_compiled(tile.compile(steps[:1]), tile.start(), [method], stop=Stop(6))
    assert np.abs(steady.point[0] - found.point[0]).max() > 1e-3


@pytest.mark.parametrize("angles", [1, 3])
def test_assistants_change_nothing(angles):
    def run(pool):
        problem, start = blind(9, angles)
        return solve_compiled(problem.compiled, start, methods(0.3, 0.7), stop=Stop(9), pool=pool)

    with thread_map(3) as pool:
        for ours, alone in zip(run(pool).point, run(map).point, strict=True):
            np.testing.assert_array_equal(ours, alone)


def test_a_start_that_is_refused_lets_the_assistants_go():
    problem, (images, kernel) = blind(5, 1)
    with thread_map(3) as pool, pytest.raises(ValueError, match="finite"):
        solve_compiled(
            problem.compiled, (images * np.nan, kernel), methods(1, 0), stop=Stop(2), pool=pool
        )


@pytest.mark.parametrize(
    "change",
    [{"step": Euclidean()}, {"estimator": SAGA()}, {"estimator": SARAH()}, {"order": "random"}],
)
def test_the_compiled_loop_refuses_what_it_does_not_do(change):
    problem, start = blind(5, 1)
    with pytest.raises(ValueError, match="use solve"):
        solve_compiled(
            problem.compiled, start, [None, replace(methods(1, 0)[1], **change)], stop=Stop(2)
        )


def powers(kernel, shape):
    """|K|^2 and |D|^2."""
    down, across = (4 * np.sin(np.pi * fft.fftfreq(side)) ** 2 for side in shape)
    return np.abs(fft.fft2(kernel, shape)) ** 2, down[:, None] + across


def divided(planes, metric):
    quotient = fft.ifft2(fft.fft2(planes, metric.shape) / metric).real
    return quotient[..., : planes.shape[-2], : planes.shape[-1]]


def test_the_blind_images_step():
    level, (images, kernel) = blind(5, 1)
    grid, gradient = level.patches.grid, level.compiled.gradient(0, (images, kernel), None)
    power, edges = powers(kernel, grid.shape)
    metric = power * (1 + 2 * edges) + 0.6 * PARAMETERS.prior.curvature * edges + 1e-5
    expected = images - 0.8 * divided(from_spectra(grid, gradient, images.shape), metric)
    found = level.compiled.metric_step(0, (images, kernel), images, gradient, 0.8)
    np.testing.assert_allclose(found, expected.clip(0.3, 0.7), atol=1e-9)


def test_the_kernels_curvature_is_the_autocorrelation(rng):
    image, step, grid = (
        rng.random((20, 25)),
        kernel_step(5, float, PARAMETERS),
        grid_for((32, 32), float),
    )
    lags = signal.correlate(image, image)[15:24, 20:29]
    kernel, found = rng.random((5, 5)), np.empty((5, 5))
    step.fourier.filter(kernel, step.gram(grid, grid.power(image)), found)
    assert_close(found, signal.convolve(lags, kernel, "valid"))


def test_the_kernels_step_solves_its_quadratic_program(rng):
    step, taps = kernel_step(5, float, PARAMETERS, 3000), np.array([[1, 0.4], [0.2, 0]])
    kernel, centre = rng.dirichlet(np.full(25, 0.3), 2).reshape(2, 5, 5)
    gradient, gram = rng.normal(-0.01, 0.03, (5, 5)), step.fourier.power(taps)
    level, nearby = gram.mean(), np.outer(*[gaussian(0.65, float)] * 2)

    near, cover = (ndimage.correlate(x, nearby, mode="constant") for x in (kernel, np.ones((5, 5))))
    near /= cover
    empty = np.sort(gradient[near <= np.sort(near, None)[15]])
    low, middle, high = (empty[int(share * len(empty))] for share in (0.16, 0.5, 0.84))
    push = 1.3 * (high - low) / 2 + max(-middle, 0) + 1e-9 * level
    spreading = 1e-4 * 200 * kernel**2 / np.sum(kernel**3)
    slope = gradient + spreading + push / (1 + near * level / (2.5 * push)) ** 2
    slope += level * 0.001 * kernel.max() * np.square(np.indices((5, 5)) - 2).sum(0)
    slope -= level * 0.02 * ndimage.laplace(kernel, mode="constant")

    (power, edges), (curvature, _) = (powers(x, step.fourier.shape) for x in (kernel, taps))
    prior = PARAMETERS.prior.curvature * (edges + 1e-3)
    left = 0.22 + 0.78 * prior / (power * (1 + 2 * edges) + prior)
    metric = 1.6 / 0.8 * (curvature * left + level * 0.02 * edges + spreading.max() / kernel.max())
    root = np.linalg.cholesky(divided(np.eye(25).reshape(25, 5, 5), 1 / metric).reshape(25, 25)).T
    best, _ = optimize.nnls(root, root @ centre.ravel() - np.linalg.solve(root.T, slope.ravel()))
    found = step(kernel, centre, gradient, gram, 200, 0.8)
    np.testing.assert_allclose(found.ravel(), best / best.sum(), atol=1e-5)
    assert 0 < np.count_nonzero(best) < 25


@pytest.mark.parametrize("colours", [1, 3])
@pytest.mark.parametrize("response", [LINEAR, CAMERA])
def test_a_tiles_step(rng, response, colours):
    tile, kernel = deconvolution(response, colours, "one kernel"), FIELDS["one kernel"].kernels[0]
    (image,), basis = tile.start(), OPPONENT if colours == 3 else np.eye(1)
    problem, centre = (
        tile.compile([StepSettings([EdgePrior(0.001, 50)] * colours, 0.2)]),
        0.9 * image,
    )
    gradient = problem.gradient(0, (image,), None)
    found = problem.metric_step(0, (image,), centre, gradient, 0.8)
    power, edges = powers(kernel, tile.blur.grid.shape)
    metric = power + 0.05 * 1.5 * edges
    if response is LINEAR:
        slopes = from_spectra(tile.blur.grid, gradient, image.shape)
        assert_close(found, centre - 0.8 * divided(slopes, metric + 1e-4))
        return

    values, seen = np.tensordot(basis.T, image, 1), tile.data.planes
    roots = np.sqrt(signal.convolve((values + 0.03) ** 2, kernel[None], "valid"))
    errors = (roots - 0.03 - seen).clip(-0.2, np.where(seen > 0.9, 0, 0.2))
    spread = signal.correlate(tile.weights * errors / roots, kernel[None], "full")
    apart = (values + 0.03) / np.pad(roots, [(0, 0), *[(len(kernel) // 2,) * 2] * 2], "edge") - 1
    damping = 1 / (1 + 2 / 0.07 * (apart**2 + spread.clip(0)).max(0))
    move = damping * divided(gradient, metric + 0.07) + (1 - damping) * gradient / (1 + 12 * 0.05)
    moved = np.tensordot(basis.T, centre - 0.8 * move, 1)
    assert_close(found, np.tensordot(basis, moved.clip(0.05, 20), 1))
