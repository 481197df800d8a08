"""Deblurring arrays, as a user of the library sees it."""

import io
import pickle
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import get_ident

import numpy as np
import pytest
from helpers import blurred, psnr, scene, shake, to_bytes
from PIL import Image
from scipy import ndimage
from skimage import data

import deblur as package
from deblur import InputError, deblur, deconvolve, estimate_kernel
from deblur.restore.deconvolve import _picture, _schedule
from deblur.restore.measure import Photo, measure_pictures

KERNEL = shake(13)
COINS = data.coins()[:260, :260] / 255
BLURRED, SHARP = blurred(COINS, KERNEL)


def likeness(found, true=KERNEL):
    """The cosine between two kernels, after a blur that forgives half a pixel."""
    size = max(len(found), len(true))
    found, true = (
        ndimage.gaussian_filter(np.pad(k, (size - len(k)) // 2), 0.7) for k in (found, true)
    )
    return np.vdot(found, true) / np.linalg.norm(found) / np.linalg.norm(true)


def test_the_result_is_sharper_in_register_and_clean_at_its_border():
    shares = []
    result = deblur(BLURRED, 13, progress=shares.append)
    assert psnr(result.image, SHARP) > psnr(BLURRED, SHARP) + 6
    rim = np.pad(np.zeros(np.subtract(SHARP.shape, 12), bool), 6, constant_values=True)
    assert psnr(result.image[rim], SHARP[rim]) > psnr(BLURRED[rim], SHARP[rim]) + 2
    assert likeness(result.kernel) > 0.95
    assert (result.kernel.shape, result.verdict, result.warnings) == ((13, 13), "deblurred", ())
    assert 0.8 < result.confidence <= 1
    assert result.kernel.sum() == pytest.approx(1)
    assert result.history.objective[-1] < result.history.objective[0]
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.parametrize("size", [None, 27])
def test_the_size_may_be_missing_or_twice_too_large(size):
    assert likeness(estimate_kernel(BLURRED, size)) > 0.95


@pytest.mark.parametrize(
    ("dtype", "black", "white"),
    [
        ("u1", 0, 255),
        ("u2", 0, 4095),
        (">u2", 0, 65535),
        ("f2", 0, 1),
        ("f4", 0, 255),
        ("f8", -1, 1),
        ("f8", 0, 1e-9),
    ],
)
def test_type_and_range_are_kept(dtype, black, white):
    result = deblur((black + BLURRED[:241, :230] * (white - black)).astype(dtype), 13).image
    assert (result.dtype, result.shape) == (np.dtype(dtype), (241, 230))
    if black == 0 and white >= 1:  # the other ranges have no white that could be known
        assert black <= result.min() <= result.max() <= white
    assert (
        psnr((result.astype(float) - black) / (white - black), SHARP[:241, :230])
        > psnr(BLURRED, SHARP) + 6
    )


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_grey_is_the_same_in_any_layout_and_alpha_is_kept(channels):
    grey = to_bytes(BLURRED)
    image = np.dstack([grey] * channels)
    if channels % 2 == 0:
        image[..., -1] = 1 + np.arange(grey.shape[1])
    expected = image.copy()
    expected[..., : 3 if channels > 2 else 1] = deblur(grey, 13).image[..., None]
    image.flags.writeable = False
    np.testing.assert_array_equal(deblur(np.asfortranarray(image), 13).image, expected)


@pytest.mark.parametrize(("noise", "gain"), [(0.003, 4), (0.03, 1.5)])
def test_colour_with_noise(noise, gain):
    image, _ = blurred(scene(colour=True, side=300), KERNEL, noise)
    survey = measure_pictures([Photo(image)])
    np.testing.assert_allclose(survey.noise * survey.photo.levels.span, noise, atol=0.002)
    face, bike = data.astronaut()[:300, 100:400], data.stereo_motorcycle()[0][100:400, 200:500]
    pairs = [blurred(photo, KERNEL, noise) for photo in (scene(True, 300), face / 255, bike / 255)]
    gains = [psnr(deblur(image, 13).image, sharp) - psnr(image, sharp) for image, sharp in pairs]
    assert np.median(gains) > gain


def test_jpeg_blocks_are_not_sharpened():
    file = io.BytesIO()
    Image.fromarray(to_bytes(BLURRED)).save(file, "JPEG", quality=50)
    image = np.asarray(Image.open(file)) / 255

    def blockiness(picture):
        jumps = np.abs(np.diff(picture, axis=1)).mean(0)
        return jumps[7::8].mean() / jumps[3::8].mean()

    result = deconvolve(image, KERNEL)
    assert blockiness(result) < blockiness(image)
    assert psnr(result, SHARP) > psnr(image, SHARP) + 1


def clipped_highlights(photo):
    light = photo**2.2
    light *= np.where(light > np.quantile(light, 0.985), 6, 1)
    return (part.clip(0, 1) ** (1 / 2.2) for part in blurred(light, KERNEL, 0))


def test_clipped_highlights_blurred_in_linear_light():
    image, sharp = clipped_highlights(scene(colour=True, side=380))
    assert psnr(deconvolve(image, KERNEL), sharp) > psnr(image, sharp) + 3.5


def test_shakes_are_found_among_clipped_highlights(rng):
    gains = []
    for photo in (
        scene(colour=True, side=300),
        data.coffee()[:300, :300] / 255,
        data.chelsea() / 255,
    ):
        lamps = np.zeros(photo.shape[:2])
        lamps[tuple(rng.integers(20, 280, (2, 12)))] = 100
        light = 0.3 * photo**2.2 + ndimage.gaussian_filter(lamps, 1)[..., None]
        image, sharp = (part.clip(0, 1) ** (1 / 2.2) for part in blurred(light, shake(19), 0.0005))
        gains.append(psnr(deblur(to_bytes(image)).image / 255, sharp) - psnr(image, sharp))
    assert np.median(gains) > 3


def test_lamps_far_above_white_do_not_ring(rng):
    ground, kernel = 0.02 + 0.05 * scene(side=300) ** 2, shake(35)
    lamps = np.zeros_like(ground)
    lamps[tuple(rng.integers(60, 240, (2, 4)))] = 3000
    lamps = ndimage.gaussian_filter(lamps, 2.5)
    light, sharp = blurred(ground + lamps, kernel, noise=0.0003)
    result = deconvolve(to_bytes(light**0.45), kernel) / 255
    lit = lamps[17:-17, 17:-17] > 0.002
    around = ndimage.binary_dilation(lit, iterations=25) & ~lit
    assert result[sharp > 3].min() == 1
    assert np.quantile(np.abs(result - sharp**0.45)[around], 0.9) < 0.04


def test_strength_trades_smoothness_for_detail():
    detail = [np.abs(np.diff(deconvolve(BLURRED, KERNEL, strength=s))).mean() for s in (0.3, 1, 3)]
    assert detail[0] < detail[1] < detail[2]


@pytest.mark.parametrize(
    ("image", "verdict"),
    [
        (data.camera(), "sharp"),
        (data.chelsea(), "sharp"),
        (np.zeros((64, 64)), "flat"),
        (np.add.outer(np.arange(99), np.arange(99)).astype("u1"), "flat"),
        (np.random.default_rng(0).normal(0.5, 0.02, (99, 99)), "flat"),
        (BLURRED[:1, :1], "small"),
        (BLURRED[:20], "small"),
    ],
)
@pytest.mark.parametrize("size", [None, 11])
def test_what_cannot_gain_is_unchanged(image, verdict, size):
    result = deblur(image, size)
    assert result.verdict == verdict
    assert verdict in result.reason
    assert (result.confidence or 0) < 0.5
    assert result.kernel.max() == 1
    np.testing.assert_array_equal(result.image, image)


@pytest.mark.parametrize(("course", "joint"), [(14, 2), (23, 4), (40, 5)])
def test_a_crisp_wall_is_left_alone_though_its_spectrum_has_bands(course, joint):
    rows, cols = np.indices((256, 256))
    joints = (rows % course < joint) | ((cols + rows // course * course) % (2 * course) < joint)
    wall = np.where(joints, 0.75, 0.2 + 0.3 * data.gravel()[:256, :256] / 255)
    image = to_bytes(ndimage.gaussian_filter(wall, 0.5))
    np.testing.assert_array_equal(deblur(image).image, image)


def test_a_kernel_that_runs_away_on_a_regular_pattern_is_not_used():
    assert deblur(data.brick()[:256, :256]).verdict != "deblurred"


def test_a_portrait_keeps_its_soft_ground():
    sharp = data.camera()[40:340, 100:400] / 255
    subject = np.hypot(*np.indices(sharp.shape) - 130) < 80
    portrait = np.where(subject, sharp, ndimage.gaussian_filter(sharp, 3))
    np.testing.assert_array_equal(deblur(portrait).image, portrait)


def test_a_blur_that_cannot_be_removed_is_not_called_sharp():
    image, _ = blurred(scene(side=320), shake(41))
    assert deblur(image, 3).verdict != "sharp"


def test_a_kernel_that_is_too_small_warns():
    image, _ = blurred(COINS, np.eye(15) / 15)
    assert "larger kernel size" in deblur(image, 13).warnings[0]


def test_a_region_decides_the_kernel():
    image = np.hstack([blurred(COINS, KERNEL.T)[0], BLURRED])
    assert likeness(estimate_kernel(image, 13, region=(248, 0, 248, 248))) > 0.95
    assert likeness(estimate_kernel(image, 13, region=(0, 0, 248, 248)), KERNEL.T) > 0.95


def test_small_pictures_can_share_a_kernel():
    whole = blurred(scene(side=320), KERNEL)[0]
    crops = [whole[60 * i :, 60 * j :][: 60 + i, :60] for i, j in np.ndindex(5, 5)]
    alone = np.mean([likeness(estimate_kernel(crop, 13)) for crop in crops[::6]])
    # Seeds give 0.92 to 0.98.
    assert likeness(estimate_kernel(crops, 13)) > max(0.9, alone + 0.05)


def test_tiles_leave_no_seams(monkeypatch):
    image = blurred(scene(side=380), KERNEL)[0]
    monkeypatch.setattr(_schedule, "_RAMP", 10**9)  # so that all tiles get the most steps
    whole = deconvolve(image, KERNEL)
    monkeypatch.setattr(_picture, "_TILE", 150)
    assert 0 < np.abs(deconvolve(image, KERNEL) - whole).max() < 4 / 255


def test_threads_do_not_change_the_result():
    image = to_bytes(blurred(np.tile(scene(side=350), (2, 3)), KERNEL)[0])
    with ThreadPoolExecutor(2) as pool:
        one, three = pool.map(lambda threads: deblur(image, 13, threads=threads), (1, 3))
    np.testing.assert_array_equal(one.image, three.image)
    assert likeness(one.kernel) > 0.95


def test_progress_has_no_long_jumps_and_stays_on_the_calling_thread():
    calls = []
    deblur(BLURRED, threads=3, progress=lambda share: calls.append((share, get_ident())))
    assert {thread for _, thread in calls} == {get_ident()}
    deblur(BLURRED, threads=1, progress=(shares := [0]).append)
    assert 0 <= np.diff(shares).min() <= np.diff(shares).max() < 0.3
    assert shares[-1] == 1


def test_functions_and_results_can_be_pickled():
    for name in package.__all__:
        assert pickle.loads(pickle.dumps(getattr(package, name))) is getattr(package, name)
    assert pickle.loads(pickle.dumps(deblur(BLURRED[:9]))).verdict == "small"


def test_the_papers_model_descends_within_its_constraints():
    result = deblur(BLURRED[:100, :100], 13, model="paper")
    assert result.history.objective[-1] < result.history.objective[0] / 2
    assert min(result.image.min(), result.kernel.min()) >= 0
    assert max(result.image.max(), result.kernel.sum()) <= 1 + 1e-5


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: deblur(BLURRED, 10), "try 11"),
        (lambda: deblur(BLURRED, 301), "at most 123"),
        (lambda: deblur(np.zeros((3, 50, 50))), "channels"),
        (lambda: deblur(BLURRED > 0.5), "uint8"),
        (lambda: deblur(BLURRED, region=(200, 0, 100, 50)), "not inside"),
        (lambda: deblur(BLURRED, strength=0), "1 is neutral"),
        (lambda: deconvolve(BLURRED, np.ones((3, 5, 5))), "z axis|zero"),
        (lambda: deconvolve(BLURRED, np.ones((3, 301))), "no larger than the picture"),
        (lambda: deconvolve(BLURRED, np.ones((1, 80001))), "no larger than the picture"),
        (lambda: deconvolve(BLURRED, [[0, -1, 0], [-1, 5, -1], [0, -1, 0]]), "negative"),
        (lambda: deconvolve(BLURRED, np.zeros((3, 3))), "weights of a blur"),
    ],
)
def test_bad_input_names_the_remedy(call, remedy):
    with pytest.raises(InputError, match=remedy):
        call()


def test_real_camera_shakes(data_folder):
    def best_likeness(number):
        with Image.open(data_folder / f"levin/im0{number}_ker05.png") as image:
            found = estimate_kernel(np.asarray(image), 17)
        shifted = (np.roll(found, (i - 2, j - 2), (0, 1)) for i, j in np.ndindex(5, 5))
        return max(likeness(each, np.loadtxt(data_folder / "levin/ker05.txt")) for each in shifted)

    assert np.mean([best_likeness(number) for number in range(1, 5)]) > 0.9


@pytest.mark.parametrize(
    "given",
    [
        {"kernel": KERNEL, "region": (0, 0, 99, 99)},
        {"kernel": "disk", "candidate": 2},
        {"partial": True, "region": (0, 0, 99, 99)},
        {"model": "paper", "amount": 0.5},
        {"method": "palm", "strength": 2},
    ],
)
def test_options_that_conflict_are_refused_alike_for_arrays_and_files(given, tmp_path):
    with pytest.raises(InputError, match="only one of them") as of_array:
        deblur(BLURRED, **given)
    with pytest.raises(InputError) as of_files:
        package.deblur_files(tmp_path, **given)
    assert str(of_array.value) == str(of_files.value)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it reads glibc's mappings")
def test_a_call_leaves_the_hosts_allocator_as_it_was():
    """A large array has a mapping of its own, and so does not lie in the heap."""
    code = (
        "import numpy as np, deblur; deblur.measure_blur(np.eye(64)); x = np.empty(20 << 20, 'u1');"
        "spans = [l.split()[0].split('-') for l in open('/proc/self/maps') if '[heap]' in l];"
        "assert not any(int(a, 16) <= x.ctypes.data < int(b, 16) for a, b in spans)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
