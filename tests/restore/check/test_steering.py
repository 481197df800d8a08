"""An amount, a described blur, another candidate, and a blur's width."""

import pickle

import numpy as np
import pytest
from helpers import blurred, psnr, shake, to_bytes
from hypothesis import given, strategies as st
from skimage import data

from deblur import Description, InputError, deblur, deconvolve, estimate_kernel, measure_blur
from deblur.restore.arrays import kernels
from deblur.restore.model import describe, parse_description

SCENE = data.camera()[40:300, 100:360] / 255
PHOTO, SHARP = blurred(SCENE, shake(13))


@pytest.fixture(scope="module")
def usual():
    return deblur(PHOTO)


@pytest.mark.parametrize("kernel", [None, "motion:7,20"])
def test_an_amount_is_that_share_of_the_change(kernel):
    none, part, whole = (deblur(PHOTO, kernel=kernel, amount=each) for each in (0, 0.3, 1))
    np.testing.assert_array_equal(none.image, PHOTO)
    np.testing.assert_allclose(part.image, 0.7 * PHOTO + 0.3 * whole.image, atol=1e-6)
    assert (none.amount, part.amount, whole.amount) == (0, 0.3, 1)


def test_the_amount_and_the_candidate_that_were_used_give_the_same_result(usual):
    np.testing.assert_array_equal(deblur(PHOTO, amount=usual.amount).image, usual.image)
    np.testing.assert_array_equal(deblur(PHOTO, candidate=1).image, usual.image)
    np.testing.assert_array_equal(usual.candidates[0].kernel, usual.kernel)


def test_the_candidates_differ_and_each_can_be_used(usual):
    scores = [each.score for each in usual.candidates]
    assert scores == sorted(scores, reverse=True)
    last = deblur(PHOTO, candidate=len(scores))
    assert (last.verdict, last.amount) == ("deblurred", 1)
    assert kernels.likeness(last.kernel, usual.candidates[-1].kernel) > 0.95
    assert kernels.likeness(last.kernel, usual.kernel) < 0.95
    with pytest.raises(InputError, match=f"from 1 to {len(scores)}"):
        deblur(PHOTO, candidate=len(scores) + 1)


def test_a_candidate_has_one_description_whichever_is_used(usual):
    listed = [each.description for each in usual.candidates]
    for number in 1, 2:
        result = deblur(PHOTO, candidate=number)
        assert [each.description for each in result.candidates] == listed
        assert result.description == listed[number - 1]


def test_a_sharp_picture_has_candidates_too_and_an_amount_overrules_its_verdict():
    result, forced = pickle.loads(pickle.dumps(deblur(SCENE))), deblur(SCENE, amount=1)
    assert (result.verdict, result.amount, result.description) == ("sharp", 0, None)
    assert (forced.verdict, np.array_equal(forced.image, SCENE)) == ("deblurred", False)
    assert [c.score for c in result.candidates] == [c.score for c in forced.candidates]


def test_the_history_is_a_curve(usual):
    assert len(set(usual.history.objective)) > 4


def test_a_motion_covers_its_length_and_turns_anticlockwise():
    np.testing.assert_allclose(parse_description("motion:5,0").kernel()[2], 0.2)
    np.testing.assert_allclose(parse_description("motion:5,90").kernel()[:, 2], 0.2)
    rising = parse_description("motion:9,45").kernel()
    assert (rising[1, -2] > 0, rising[1, 1]) == (True, 0)


@given(st.floats(5, 60), st.floats(0, 180), st.floats(2, 15), st.floats(0.8, 6))
def test_a_described_kernel_is_described_by_its_own_numbers(length, angle, radius, sigma):
    for one in [("motion", length, angle), ("disk", radius, None), ("gaussian", sigma, None)]:
        found = describe(Description(*one).kernel())
        assert (found.kind, found.size) == (one[0], pytest.approx(one[1], 0.1))
        assert abs(((found.angle or 0) - (one[2] or 0) + 90) % 180 - 90) < 3
        assert parse_description(found.text) == found


def test_the_words():
    assert str(Description("motion", 23.2, 29.8)) == "a shake of 23 pixels, mostly at 30 degrees"
    assert str(parse_description("Gaussian:1.5")) == "a Gaussian blur of sigma 1.5 pixels"
    assert describe(shake(41)).kind == "motion"


@pytest.mark.parametrize(
    ("text", "slack"), [("motion:15,30", 0.1), ("disk:5", 0.1), ("gaussian:2", 0.3)]
)
def test_numbers_that_are_left_out_are_fitted(text, slack):
    truth = parse_description(text)
    photo, sharp = blurred(SCENE, truth.kernel())
    result = deblur(photo, kernel=truth.kind, amount=1)
    assert result.description.size == pytest.approx(truth.size, slack)
    assert result.description.angle == (truth.angle and pytest.approx(truth.angle, abs=3))
    assert psnr(result.image, sharp) > psnr(photo, sharp) + 1
    np.testing.assert_array_equal(deconvolve(photo, result.description.text), result.image)
    assert psnr(deblur(photo, kernel=truth.kind).image, sharp) > psnr(photo, sharp) + 1


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"kernel": text}
            for text in ("motion:5", "disk:0", "disk:1e9", "disk:nan", "disk:", "box:3")
        ),
        *({"amount": value} for value in (-0.1, 2, float("nan"), "1")),
        *({"candidate": value} for value in (0, 1.5)),
        *({"seed": value} for value in (None, 1.5)),
        {"region": (1, 2, 3)},
        {"channel_axis": 0},
        {"kernel": "disk:3", "candidate": 2},
        {"model": "paper", "amount": 1},
    ],
    ids=str,
)
def test_an_odd_argument_is_refused_with_a_remedy(options):
    with pytest.raises(InputError, match="; "):
        deblur(PHOTO, **options)


def test_a_path_is_pointed_to_the_function_for_files():
    with pytest.raises(InputError, match="deblur_files"):
        deblur("photo.jpg")


def test_a_region_that_is_too_small_for_the_blur_gets_a_warning():
    photo, _ = blurred(data.camera() / 255, parse_description("motion:35,0").kernel())
    assert "region is too small" in deblur(photo, region=np.array([150.0, 80, 64, 64])).warnings[0]
    assert deblur(photo, region=(50, 20, 350, 350)).warnings == ()


@pytest.mark.parametrize("axis", [0, 1, 2, -3])
def test_the_channels_may_lie_on_any_axis(axis):
    photo = to_bytes(blurred(data.astronaut()[:140, 150:310] / 255, shake(9))[0])
    moved = np.ascontiguousarray(np.moveaxis(photo, 2, axis))
    wanted = np.moveaxis(deconvolve(photo, shake(9)), 2, axis)
    np.testing.assert_array_equal(deconvolve(moved, shake(9), channel_axis=axis), wanted)
    result = deblur(moved, 9, channel_axis=axis)
    np.testing.assert_array_equal(np.moveaxis(result.image, axis, 2), deblur(photo, 9).image)
    np.testing.assert_array_equal(estimate_kernel(moved, 9, channel_axis=axis), result.kernel)


def test_a_wider_blur_measures_wider():
    disks = [parse_description(f"disk:{radius}").kernel() for radius in (3, 10)]
    scenes = data.camera(), data.coins(), data.astronaut()[..., 1], data.coffee()[..., 1]
    widths = [[measure_blur(blurred(each / 255, disk)[0]) for disk in disks] for each in scenes]
    assert max(map(measure_blur, scenes)) < 3
    assert (np.diff(np.log2(widths)) > 1).all()
    assert np.log2(widths).mean(0) == pytest.approx(np.log2([7, 22]), abs=1)


def test_a_line_scan_strip_and_64_bit_white_come_back_whole():
    strip = np.tile(to_bytes(PHOTO)[100:130], (1, 250))
    assert np.corrcoef(deblur(strip).image.ravel(), strip.ravel())[0, 1] > 0.8
    deep = to_bytes((1.6 * PHOTO).clip(0, 1)).astype("u8") * np.uint64(0x0101010101010101)
    assert np.median(deconvolve(deep, np.eye(7))[deep == deep.max()]) > 0.99 * 2.0**64
