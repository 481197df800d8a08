"""The non-blind problem, its schedule, and its tiles."""

import numpy as np
import pytest
from helpers import assert_is_gradient, blurred, from_spectra, shake, to_bytes
from scipy import ndimage
from skimage import data

from deblur import deconvolve
from deblur.restore.arrays import enlarge, tiles_of
from deblur.restore.deconvolve import Deconvolution, StepSettings, blend_in_bands
from deblur.restore.deconvolve._highlights import Highlights
from deblur.restore.deconvolve._schedule import Schedule
from deblur.restore.deconvolve._tile import _usual_gradient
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


def test_print_gets_more_steps_than_texture_does():
    plan = Schedule(noise=np.ones(1), misfit=1, more=16, spread=1)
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


def test_a_long_kernel_leaves_no_blotches_of_colour_noise(rng):
    light = ndimage.gaussian_filter(data.camera() / 255, 3)[..., None] * [0.85, 0.65, 0.3]
    image, sharp = blurred(light, kernel := shake(61), noise=0)
    image += 0.03 * ndimage.gaussian_filter(rng.standard_normal(image.shape), (0.8, 0.8, 0))
    error = deconvolve(to_bytes(image.clip(0, 1)), kernel) / 255 - sharp
    brightness, colour = error @ [0.85, 0.65, 0.3], error @ [0.65, -0.85, 0]
    assert colour.std() < 0.25 * brightness.std()
