"""The mathematics of the deblurring problems."""

from functools import reduce

import numpy as np
import pytest
from helpers import assert_is_gradient, from_spectra
from hypothesis import given, strategies as st
from scipy import ndimage, signal
from skimage import data

from deblur.restore import PaperProblem
from deblur.restore.arrays import (
    blend,
    enlarge,
    inpaint,
    laplacian,
    local_mean,
    quantile,
    relative_to,
    resample,
    shape_of,
    tiles_of,
)
from deblur.restore.deconvolve import Deconvolution, StepSettings, blend_in_bands
from deblur.restore.deconvolve._highlights import Highlights
from deblur.restore.deconvolve._schedule import Schedule
from deblur.restore.deconvolve._tile import _usual_gradient
from deblur.restore.estimate.blind import Parameters, kernel_step
from deblur.restore.estimate.blind._problem import IMAGE, KERNEL, BlindProblem
from deblur.restore.model import (
    CAMERA,
    LINEAR,
    BlurOperator,
    EdgePrior,
    Field,
    HuberData,
    SquareRootResponse,
    TexturePrior,
)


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
        observed, usable, size, Parameters(prior=EdgePrior(0.1, 30), edges=2, outliers=1)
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
    move = kernel_step(21, float, Parameters(prior=EdgePrior(1, 1), edges=0, threshold=4))
    kernel, gradient = np.pad([[1.0]], 10), rng.normal(0, 1e-3, (21, 21)).clip(-3e-3, 3e-3)
    gradient[3, 4], gradient[7:14, 7:14] = -0.02, 0
    moved = move(kernel, kernel, gradient, np.ones_like(laplacian(move.fourier)), 100, 1)
    assert np.argwhere(moved > 1e-3).tolist() == [[3, 4], [10, 10]]
    assert moved.sum() == pytest.approx(1)


@pytest.mark.parametrize("response", [LINEAR, CAMERA, SquareRootResponse(2)])
@pytest.mark.parametrize("colours", [1, 3])
@pytest.mark.parametrize("cells", [np.array([[0]]), np.array([[0, 1], [1, 1]])])
def test_deconvolution_gradients(rng, response, colours, cells):
    observed = HuberData(
        rng.uniform(0.3, 1, (colours, 14, 17)), rng.random((14, 17)), response, 0.8
    )
    posed = Deconvolution(
        observed, BlurOperator(Field.even(rng.random((2, 5, 5)) / 12.5, cells, (14, 17)))
    )
    problem = posed.compile(
        [StepSettings([EdgePrior(0.1, 20), *[TexturePrior(0.1, 20)] * 2][:colours], 0.2)]
    )
    (image,) = posed.start()
    gradient = problem.gradient(0, (image,), None)
    gradient = (
        gradient if response != LINEAR else from_spectra(posed.blur.grid, gradient, image.shape)
    )
    assert_is_gradient(lambda x: problem.objective((x,)), gradient, image, rng)


def test_a_part_of_a_blur_is_the_blur_of_that_part(rng):
    field = Field.even(rng.random((2, 5, 5)), np.array([[0, 1], [1, 1]]), (60, 70))
    whole = BlurOperator(field).apply(image := rng.random((64, 74)))
    part = BlurOperator(field.crop((20, 22), (30, 25))).apply(image[20:54, 22:51].copy())
    np.testing.assert_allclose(part, whole[20:50, 22:47], rtol=1e-5)


def test_print_gets_more_steps_than_texture_does():
    plan = Schedule(noise=np.ones(1), misfit=1, more=16)
    page = np.pad(data.text() > 100, 60, constant_values=True)
    slopes = (_usual_gradient(np.float32(each)[None]) for each in (page, data.grass() / 255))
    on_page, on_grass = (len(plan.fine(1, slope)) for slope in slopes)
    assert on_page == on_grass + 12


@pytest.mark.parametrize(("peak", "apart"), [(2, False), (6, True)])
def test_only_dazzling_lamps_are_solved_apart(peak, apart):
    field, image = Field.uniform(np.full((3, 3), 1 / 9), (40, 40)), np.full((1, 42, 42), 0.2)
    image[0, 20, 20] = peak
    seen = np.sqrt(ndimage.uniform_filter(image**2, (1, 3, 3)))[:, 1:-1, 1:-1].clip(0, 1)
    observed = HuberData(seen, np.ones((40, 40)), SquareRootResponse(0), 0.99)
    lamps = Highlights.of(image, observed, BlurOperator(field))
    assert (lamps is not None) == apart


@pytest.mark.parametrize("zoom", [1 / 1.22, 1, 1.22])
def test_resampling_keeps_the_centre(zoom):
    ramp = np.tile(np.arange(40, dtype=np.float32) - 19.5, (1, 31, 1))
    row = resample(ramp, (9, 12), zoom, np.array([0, 1.5]))[0, 4]
    np.testing.assert_allclose(row, 1.5 + (np.arange(12) - 5.5) / zoom, atol=0.08)


@pytest.mark.parametrize("radius", [1.5, 3, 4, 11])
def test_a_local_mean_is_nearly_gaussian_at_any_radius(radius):
    point = np.pad(np.ones((1, 3, 3)), [(0, 0), (60, 57), (55, 70)])
    expected = ndimage.gaussian_filter(point, (0, radius, radius))
    np.testing.assert_allclose(local_mean(point, radius), expected, atol=0.13 * expected.max())
    np.testing.assert_allclose(local_mean(np.ones((1, 9, 40)), radius), 1)


@given(count=st.integers(1, 300), share=st.floats(0, 1))
def test_quantiles(count, share):
    values = np.random.default_rng(count).integers(0, 40, (2, count)).astype(float)
    assert quantile(values, share) == pytest.approx(np.quantile(values, share))


def test_healing_fills_holes_from_their_surroundings_alone(rng):
    weights = np.ones((33, 47), np.float32)
    weights[5:25, 9:30] = 0
    planes = np.where(weights, 0.4, rng.random((2, 33, 47))).astype(np.float32)
    np.testing.assert_allclose(inpaint(planes, weights), 0.4, atol=1e-5)


@pytest.mark.parametrize("factor", [1, 2, 3])
def test_tiles_that_are_enlarged_in_bands_have_no_seams(rng, factor):
    planes, tiles = rng.random((3, 230, 70), np.float32), tiles_of((230, 70), (2, 2), 8, (12, 12))
    content = slice(7, 6 + 230 * factor + (factor == 1)), slice(4, 4 + 70 * factor)
    found = np.zeros((3, 800, 300), np.float32)
    for box, band in blend_in_bands(tiles, (planes[:, *t.seen] for t in tiles), content, factor):
        found[:, *box] += band
    expected = np.zeros_like(found)
    expected[:, *content] = enlarge(planes, factor)[:, : content[0].stop - 7]
    np.testing.assert_allclose(found, expected, atol=1e-6)


@given(st.lists(st.tuples(st.integers(20, 50), st.integers(1, 3)), min_size=1, max_size=3))
def test_tiles_fade_into_each_other_by_shares_that_sum_to_one(axes):
    shape, counts = zip(*axes, strict=True)
    tiles, rng = tiles_of(shape, counts, 3, [5] * len(shape)), np.random.default_rng(0)
    pieces = [rng.random(shape_of(tile.seen)) for tile in tiles]
    found, expected, total = np.zeros((3, *shape))
    for piece, (tile, mixed) in zip(pieces, blend(tiles, pieces), strict=True):
        found[tile.done] += mixed[relative_to(tile.done, tile.seen)]
        shares = reduce(np.multiply.outer, tile.shares)
        expected[tile.seen] += shares[tile.seen] * piece
        total += shares
        assert np.abs(np.diff(shares)).max() < 1 / 6 + 1e-6
    np.testing.assert_allclose(total, 1, atol=1e-6)
    np.testing.assert_allclose(found, expected, atol=1e-6)
