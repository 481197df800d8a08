"""What is fine stays as it is, in whole or in part, and what a change did is measured rightly."""

import io
import textwrap

import numpy as np
import pytest
from helpers import blurred, psnr, shake, to_bytes
from hypothesis import given, strategies as st
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

from deblur import deblur, deblur_files, deconvolve, measure_blur
from deblur.restore.arrays import shapes
from deblur.restore.check import Comparison
from deblur.restore.check._parts import blend_back
from deblur.restore.measure import Photo
from deblur.restore.model import BlurEstimate, Field, Poses

SCENES = [
    data.camera()[:320, 100:420],
    data.coins()[:, :320],
    data.astronaut()[:320, 60:380, 1],
    data.coffee()[40:360, 150:470, 1],
    data.chelsea()[:, 60:380, 1],
]


def as_jpeg(image, quality=88):
    Image.fromarray(image).save(file := io.BytesIO(), "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def enlarged(image, zoom=2):
    small = Image.fromarray(as_jpeg(np.asarray(Image.fromarray(image).reduce(zoom))))
    return np.asarray(small.resize(image.shape[::-1], Image.BILINEAR))


def compare(image, result, kernel):
    estimate = BlurEstimate(Poses.of(kernel), field=Field.uniform(np.float32(kernel), image.shape))
    return Comparison.of(photo := Photo(image), result, estimate, photo.whole).blocks


def test_ordinary_softness_stays_unless_a_size_asks_for_it():
    images = [as_jpeg(ndimage.gaussian_filter(each, 1.2)) for each in SCENES]
    left = [(each, deblur(each)) for each in [*images, *map(enlarged, SCENES)]]
    assert [result.verdict for _, result in left].count("soft") >= 0.8 * len(left)
    for image, result in left:
        assert np.array_equal(result.image, image) == (result.verdict != "deblurred")
    gains = [
        psnr(deblur(image, 11).image, sharp) - psnr(image, sharp)
        for image, sharp in zip(images, SCENES, strict=True)
    ]
    assert np.median(gains) > 0.5


def test_a_soft_file_keeps_its_bytes_and_is_told_what_sharpens_it(tmp_path):
    Image.fromarray(enlarged(SCENES[1])).save(path := tmp_path / "a.jpg", quality=92)
    (outcome,) = deblur_files([path], tmp_path / "out")
    assert (outcome.verdict, outcome.output.read_bytes()) == ("soft", path.read_bytes())
    assert "--kernel-size" in outcome.message
    assert "--amount" in outcome.message


@pytest.mark.parametrize("options", [{"kernel_size": 11}, {"kernel": "disk"}, {"kernel": "motion"}])
@pytest.mark.parametrize("height", [12, 14])
def test_neither_a_size_nor_a_family_puts_ghosts_round_crisp_text(rng, options, height):
    page, words = Image.new("L", (400, 260), 255), ["we", "had", "all", "the", "light", "before"]
    text = textwrap.fill(" ".join(rng.choice(words, 150)), 740 // height)
    ImageDraw.Draw(page).multiline_text((10, 5), text, 0, ImageFont.load_default(height))
    result = deblur(np.asarray(page), **options)
    assert (result.verdict, np.array_equal(result.image, page)) == ("sharp", True)
    assert not np.array_equal(deblur(np.asarray(page), amount=1, **options).image, page)


@pytest.mark.parametrize(("gain", "veil"), [(0.1, 0), (0.12, 190)])
def test_a_dim_or_hazy_picture_is_as_sharp_as_a_bright_one(gain, veil):
    soft = min(measure_blur(ndimage.gaussian_filter(each, 1.5)) for each in SCENES)
    for sharp in SCENES:
        faded = np.rint(gain * sharp + veil).astype(np.uint8)
        assert measure_blur(faded) < soft
        np.testing.assert_array_equal(deblur(faded).image, faded)


def test_a_small_subject_on_a_plain_ground_measures_as_sharp():
    for sharp in SCENES[:3]:
        assert measure_blur(np.pad(sharp[60:160, 100:220], 250, constant_values=170)) < 3


def test_a_dithered_picture_is_not_flat():
    image, _ = blurred(data.coffee()[40:360, 150:470] / 255, shake(15))
    assert deblur(Image.fromarray(to_bytes(0.4 + 0.25 * image)).convert("P")).verdict != "flat"


def test_a_part_that_is_sharper_than_the_kernel_allows_is_not_harmed():
    part, gains = np.s_[150:230, 150:240], []
    for scene in data.camera(), data.astronaut()[..., 1], data.coffee()[..., 1]:
        image, sharp = blurred(scene / 255, shake(21))
        image[part] = (sharp := sharp.copy())[part] = ndimage.gaussian_filter(sharp, 0.8)[part]
        results = (deblur(image, amount=amount).image for amount in (None, 1))
        gains.append([psnr(each[part], sharp[part]) for each in results])
    checked, unchecked = np.median(gains, 0)
    assert checked > unchecked + 2


def test_a_right_kernel_steepens_the_edges_and_a_wrong_one_only_adds_outlines():
    image, _ = map(to_bytes, blurred(SCENES[0] / 255, kernel := shake(21)))
    right = compare(image, deconvolve(image, kernel), kernel)
    wrong = compare(SCENES[0], deconvolve(SCENES[0], kernel), kernel)
    steepening, stopped = (
        [np.average(getattr(each, name), None, np.exp(each.edge)) for each in (right, wrong)]
        for name in ("steepening", "stopped")
    )
    assert steepening[0] > max(0.3, steepening[1] + 0.2)
    assert stopped[1] > 1.5 * stopped[0]


def test_the_comparison_does_not_depend_on_the_contrast():
    image, sharp = blurred(SCENES[1] / 255, kernel := shapes.disk(4))
    bright, dim = (compare(to_bytes(a * image), to_bytes(a * sharp), kernel) for a in (0.9, 0.45))
    for name in "steepening", "outlines", "change", "edge":
        assert np.abs(getattr(bright, name) - getattr(dim, name)).mean() < 0.05, name


@given(st.integers(40, 700), st.integers(300, 700), st.sampled_from([16, 48]))
def test_blending_back_follows_the_blocks_and_keeps_a_part_exactly(rows, cols, side):
    rng = np.random.default_rng(rows)
    image, result = rng.integers(0, 256, (2, rows, cols, 3), np.uint8)
    shares = np.float32(rng.random((-(-rows // side), -(-cols // side))))
    shares[:, :3] = 0
    places = (np.indices((rows, cols)) + 0.5) / side - 0.5
    wanted = ndimage.map_coordinates(shares, places, order=1, mode="nearest")[..., None]
    wanted = image + wanted * (result / 1.0 - image)
    blend_back(photo := Photo(image), result, photo.whole, shares, side)
    np.testing.assert_allclose(result, wanted, atol=0.6)
    np.testing.assert_array_equal(result[:, : 2 * side], image[:, : 2 * side])
