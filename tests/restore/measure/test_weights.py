"""Banding, dust, surrounds, fill values and lamps neither mislead the search nor ring."""

import numpy as np
import pytest
from helpers import blurred, psnr, shake, to_bytes
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

from deblur import deblur, deconvolve
from deblur.restore.arrays import kernels
from deblur.restore.measure import Photo, measure_pictures

KERNEL = shake(15)
SCENES = [data.coins()[:270, :300], data.camera()[40:310, 100:400], data.astronaut()[:270, :300, 1]]
PAIRS = [blurred(each / 255, KERNEL) for each in SCENES]
ROWS, COLUMNS = np.indices(PAIRS[0][0].shape)


def dusty(image, shade=0.95):
    specks = np.random.default_rng(1).uniform((0, 0, 1), (*image.shape, 2), (20, 3))
    cover = np.max(
        [(r + 0.5 - np.hypot(ROWS - y, COLUMNS - x)).clip(0, 1) for y, x, r in specks], 0
    )
    return image + cover * (shade - image)


def in_a_circle(image):
    return image * (140 - np.hypot(ROWS - 128, COLUMNS - 143)).clip(0, 1)


def sheared(image):
    return image * np.minimum(COLUMNS - 0.15 * ROWS - 9, 240 + 0.15 * ROWS - COLUMNS).clip(0, 1)


def subtitled(image):
    picture, text = Image.fromarray(to_bytes(image)), "We should have left,\nbut nobody would."
    font = ImageFont.load_default(19)
    ImageDraw.Draw(picture).text((40, 200), text, 255, font, stroke_width=1, stroke_fill=0)
    return np.asarray(picture) / 255


@pytest.mark.parametrize("spoil", [dusty, in_a_circle, sheared, subtitled])
def test_what_was_laid_over_a_blurred_picture_does_not_spoil_it(spoil):
    likenesses, gains = [], []
    for image, sharp in (map(spoil, pair) for pair in PAIRS):
        likenesses.append(kernels.likeness(deblur(to_bytes(image)).kernel, KERNEL))
        gains.append(psnr(deconvolve(to_bytes(image), KERNEL) / 255, sharp) - psnr(image, sharp))
    assert np.median(likenesses) > 0.85
    assert min(gains) > 4


@pytest.mark.parametrize("shape", [(-1, 1), (1, -1)])
def test_banding_costs_little(shape, rng):
    for image, sharp in PAIRS:
        bands = rng.normal(0, 2 / 255, image.shape[shape.index(-1)]).reshape(shape)
        results = (deconvolve(to_bytes((image + n).clip(0, 1)), KERNEL) / 255 for n in (0, bands))
        assert np.subtract(*(psnr(each, sharp) for each in results)) < 1


@pytest.mark.parametrize("image", [PAIRS[1][0], data.page(), data.brick()])
def test_a_scenes_own_lines_are_no_banding(image):
    assert Photo(image).without_banding()._banding is None


@pytest.mark.parametrize("side", [2, 30])
@pytest.mark.parametrize("fill", [np.uint16(65535), np.float32(-9999), np.finfo("f").max])
def test_a_cluster_of_stuck_or_fill_values_stays_and_spoils_nothing(side, fill):
    image, sharp = PAIRS[0]
    frame = (1000 * image).astype(fill.dtype)
    clean = psnr(deconvolve(frame, KERNEL)[60:] / 1000, sharp[60:])
    frame[5 : 5 + side, 5 : 5 + side] = fill
    result = deconvolve(frame, KERNEL)
    np.testing.assert_array_equal(result == fill, frame == fill)
    assert psnr(result[60:] / 1000, sharp[60:]) > clean - 0.3


@pytest.mark.parametrize("lamp", [30, 500])
def test_a_lamp_far_above_white_leaves_the_rest_its_range(lamp, rng):
    gains = []
    for scene in SCENES:
        light = (scene / 255) ** 2.2
        light[36:42, 56:62] = lamp
        frame = ndimage.convolve(light, KERNEL)
        frame = (frame + 0.004 * np.sqrt(frame) * rng.standard_normal(frame.shape)).clip(0)
        after, before, sharp = (
            each[:, 130:].clip(0, 1) ** 0.45 for each in (deblur(frame).image, frame, light)
        )
        gains.append(psnr(after, sharp) - psnr(before, sharp))
    assert np.median(gains) > 2.5


def test_interlaced_fields_do_no_harm():
    for image, sharp in PAIRS:
        woven = np.where(ROWS % 2, np.roll(image, 4, 1), image)
        assert psnr(deconvolve(to_bytes(woven), KERNEL) / 255, sharp) > psnr(woven, sharp) - 0.5


@pytest.mark.parametrize(("turn", "length"), [(0, 7), (4, 9), (20, 5)])
def test_a_bar_code_is_restored_better_than_by_a_wiener_filter(turn, length, rng):
    bars = np.repeat(np.arange(1, 60) % 2, 2 * rng.integers(1, 5, 59))
    code = 0.14 + 0.74 * np.pad(np.tile(bars, (150, 1)), 40, constant_values=1)
    code = ndimage.rotate(code, turn, reshape=False, order=1, mode="nearest")
    taps = np.full((1, length), 1 / length)
    image = to_bytes(ndimage.convolve(code, taps) + rng.normal(0, 0.004, code.shape))
    gain = np.fft.rfft2(
        np.roll(np.pad(taps, np.c_[[0, 0], np.subtract(code.shape, taps.shape)]), -(length // 2))
    )
    wiener = np.fft.irfft2(
        np.fft.rfft2(image / 255) * gain.conj() / (np.abs(gain) ** 2 + 1e-3), code.shape
    )
    assert psnr(deconvolve(image, taps) / 255, code) > psnr(wiener, code)


@pytest.mark.parametrize("shade", [0.02, 0.95])
@pytest.mark.parametrize("tiles", [1, 9])
def test_specks_are_found_whatever_their_shade_and_the_pictures_size(shade, tiles):
    image = 0.25 + 0.5 * PAIRS[2][0]
    spotted = np.tile(to_bytes(dusty(image, shade)), (tiles, tiles))
    ink = np.tile(np.abs(dusty(image, shade) - image) > 0.1, (tiles, tiles))
    missing = ~measure_pictures([Photo(spotted)]).photo.present()
    assert missing[ink].mean() > 0.8
    assert missing.mean() < 0.04


@pytest.mark.parametrize(("ink", "size"), [(255, 24), (255, 40), (0, 30)])
def test_a_shaken_picture_under_a_plain_stamp_is_repaired_and_the_stamp_stays(ink, size):
    def stamp(image):
        picture = Image.fromarray(to_bytes(0.2 + 0.6 * image))
        ImageDraw.Draw(picture).text((20, 190), "2031-05-01", ink, ImageFont.load_default(size))
        return np.asarray(picture)

    gains = []
    for image, sharp in (map(stamp, pair) for pair in PAIRS):
        result = deblur(image).image
        assert np.abs(result / 1.0 - image)[image == ink].mean() < 3
        gains.append(psnr(result / 255, sharp / 255) - psnr(image / 255, sharp / 255))
    assert np.median(gains) > 2


def test_a_stamp_and_dust_are_found_beside_bolder_subtitles():
    found = []
    for image, _ in PAIRS:
        picture = Image.fromarray((plain := to_bytes(0.1 + 0.5 * image)).copy())
        ImageDraw.Draw(picture).text((90, 20), "2031-05-01", 230, ImageFont.load_default(26))
        marked = to_bytes(subtitled(dusty(np.asarray(picture) / 255)))
        missing = ~measure_pictures([Photo(marked)]).photo.present()
        found.append(missing[:190][(np.abs(marked / 1.0 - plain) > 60)[:190]].mean())
    assert np.median(found) > 0.9
