"""Frames, stamps, watermarks and holes stay as they are, and streaks of light are none of them."""

from itertools import product

import numpy as np
import pytest
import tifffile
from helpers import blurred, psnr, scene, shake, to_bytes
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

from deblur import deblur, deconvolve
from deblur.restore.arrays import shapes
from deblur_cli import main

KERNEL = shake(13)
BLURRED, SHARP = blurred(data.coins()[:260, :260] / 255, KERNEL)
BYTES = to_bytes(BLURRED)
CLEAN = deconvolve(BYTES, KERNEL)
GOOD = psnr(CLEAN / 255, SHARP)


@pytest.mark.parametrize("shade", [0, 140, 255])
@pytest.mark.parametrize("widths", [((30, 30), (0, 0)), ((9, 20), (14, 3))])
def test_bars_and_frames_are_left_as_they_are(shade, widths):
    framed = np.pad(BYTES, widths, constant_values=shade)
    expected = np.pad(CLEAN, widths, constant_values=shade)
    np.testing.assert_array_equal(deconvolve(framed, KERNEL), expected)


def test_a_stamp_stays_readable_and_does_not_mislead_the_search():
    picture, font = Image.fromarray(BYTES.copy()), ImageFont.load_default(18)
    ImageDraw.Draw(picture).text((20, 20), "21:47:15", 255, font, stroke_width=1, stroke_fill=0)
    stamped = np.asarray(picture)
    ink = np.abs(stamped.astype(int) - BYTES) > 40
    for result, least in (
        (deconvolve(stamped, KERNEL), GOOD - 1),
        (deblur(stamped, 13).image, psnr(BLURRED[60:], SHARP[60:]) + 5),
    ):
        assert np.abs(result.astype(int) - stamped)[ink].mean() < 3
        assert psnr(result[60:] / 255, SHARP[60:]) > least


def gains_under_a_watermark(size, opacity, gamma):
    """Beside it, and away from it."""
    kernel, light = shake(size), (data.coins()[:260, :260] / 255) ** gamma
    image, sharp = (part ** (1 / gamma) for part in blurred(light, kernel, 0.002))
    ink = Image.new("L", image.shape[::-1])
    ImageDraw.Draw(ink).text((30, 90), "SAMPLE", opacity, ImageFont.load_default(50))
    alpha = np.asarray(ink) / 255
    marked, wanted = (part + alpha * (1 - part) for part in (image, sharp))
    near = ndimage.binary_dilation(alpha > 0, iterations=8)
    result = deconvolve(to_bytes(marked), kernel) / 255
    return [psnr(result[at], wanted[at]) - psnr(marked[at], wanted[at]) for at in (near, ~near)]


def test_a_translucent_watermark_does_not_ring():
    cases = product((13, 25), (80, 130), (1, 2.2))
    beside, away = np.transpose([gains_under_a_watermark(*case) for case in cases])
    assert np.median(beside) > -0.5
    assert np.median(away) > 6
    assert away.min() > 0


def test_what_a_kernel_errs_by_is_not_taken_for_a_watermark():
    page, kernel = data.page()[:, :260] / 255, shake(9)
    image, sharp = blurred((1.5 * (page - page.mean()) + 0.45).clip(0, 0.9), kernel, 0.002)
    result = deconvolve(to_bytes(image), ndimage.gaussian_filter(kernel, 0.6)) / 255
    assert psnr(result, sharp) > psnr(image, sharp) + 3


def test_the_thin_streaks_of_faint_points_are_not_taken_for_a_watermark(rng):
    left = []
    for seed in range(5):
        light, kernel = 0.01 * scene(side=300) ** 2.2, shake(31, seed)
        light[tuple(rng.integers(30, 270, (2, 40)))] += 10
        pair = ndimage.convolve(light, kernel), light
        night, sharp = (to_bytes(each.clip(0, 1) ** (1 / 2.2)) for each in pair)
        streaks = (night > 60) & ~ndimage.binary_dilation(sharp > 60, iterations=2)
        left.append((deconvolve(night, kernel)[streaks] > 60).mean())
    assert np.median(left) < 0.02


@pytest.mark.parametrize(("error", "level"), [(0, 200), (0.7, 100)])
def test_the_streaks_of_clipped_lamps_are_not_taken_for_stamps(rng, error, level):
    light, kernel = 0.02 * scene(side=300) ** 2.2, shake(25)
    light[tuple(rng.integers(30, 270, (2, 8)))] += 70
    night = to_bytes(ndimage.convolve(light, kernel).clip(0, 1) ** (1 / 2.2))
    result = deconvolve(night, ndimage.gaussian_filter(kernel, error))
    assert (result > level).sum() < 0.3 * (night > level).sum()


@pytest.mark.parametrize("kind", ["masked", "nan", "transparent", "wild"])
def test_holes_stay_and_do_not_ring(kind):
    holes = np.zeros(BYTES.shape, bool)
    holes[100:104, 100:104], holes[5, 7] = kind != "wild", True
    values = np.where(holes, np.nan if kind == "nan" else -9999, BYTES.astype("f4"))
    image = {
        "masked": np.ma.masked_equal(values, -9999),
        "transparent": np.dstack([values, ~holes]),
    }.get(kind, values)
    result = deconvolve(image, KERNEL)
    assert type(result) is type(image)
    result = np.atleast_3d(np.ma.getdata(result))[..., 0]
    np.testing.assert_array_equal(result[holes], values[holes])
    assert psnr(result[~holes] / 255, SHARP[~holes]) > GOOD - 0.5


def test_a_tiffs_nodata_value_is_a_hole(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = BYTES.copy()
    values[50:90, 60:70] = 0
    tifffile.imwrite("a.tif", values, extratags=[(42113, "s", 0, "0", True)])
    np.save("k.npy", KERNEL)
    assert main(["a.tif", "--kernel", "k.npy", "-o", "b.tif"]) == 0
    with tifffile.TiffFile("b.tif") as file:
        result, tag = file.asarray(), file.pages[0].tags[42113].value
    assert tag == "0"
    np.testing.assert_array_equal(result == 0, values == 0)
    assert psnr(result[values > 0] / 255, SHARP[values > 0]) > GOOD - 0.7


def test_lamps_that_are_panels_shrink_whole_and_get_no_holes():
    light, kernel = 0.03 * scene(side=300) ** 2.2, shapes.line(np.array([16.0, 2]))
    for top, left in (60, 40), (130, 150), (210, 90):
        light[top : top + 4, left : left + 20] = light[top : top + 4, left + 23 : left + 43] = 8
    night, sharp = (
        to_bytes(each.clip(0, 1) ** (1 / 2.2)) for each in (ndimage.convolve(light, kernel), light)
    )
    lit = deconvolve(night, kernel) > 200
    assert lit[sharp == 255].mean() > 0.9
    assert lit[(night == 255) & ~ndimage.binary_dilation(sharp == 255, iterations=2)].mean() < 0.1
