"""Merging a burst: its mathematics, frames as they come, and the command."""

import json
import sys
import weakref
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from helpers import assert_close, assert_is_gradient, psnr, shake, to_bytes
from imageio import v3
from PIL import Image
from scipy import ndimage
from skimage import data, transform

from deblur import InputError, deblur, deconvolve, merge
from deblur.optim import SARAH
from deblur.restore import pipeline
from deblur.restore.burst import Sorting, Thumbnail, _tile, register
from deblur.restore.burst._problem import IMAGE, Burst
from deblur.restore.deconvolve import edge_priors
from deblur.restore.measure import Photo
from deblur.restore.model import HuberData, SquareRootResponse
from deblur_cli import main

SCENE, INNER = data.astronaut()[:330, 60:420] / 255, np.s_[30:-30, 30:-30]
SHARP = SCENE[INNER]


def shot(size, seed, turn=0, shift=(0, 0), gain=1, noise=0.006):
    light = gain * SCENE**2.2
    light = ndimage.convolve(light, shake(size, seed)[..., None]) if size else light
    if turn or any(shift):
        light = ndimage.shift(ndimage.rotate(light, turn, reshape=False), (*shift, 0))
    values = light.clip(0)[INNER] ** (1 / 2.2)
    return to_bytes(
        (values + np.random.default_rng(seed).normal(0, noise, values.shape)).clip(0, 1)
    )


FRAMES = [shot(size, seed) for seed, size in enumerate((21, 9, 19, 23, 19))]


def score(image):
    """A blind result is defined only up to a shift, which is small here."""
    shifts = [(i / 2 - 1, j / 2 - 1, 0) for i, j in np.ndindex(5, 5)]
    moved = (ndimage.shift(image / 255, each, order=1) for each in shifts)
    return max(psnr(each[9:-9, 9:-9], SHARP[9:-9, 9:-9]) for each in moved)


@pytest.fixture(scope="module")
def usual():
    return merge(FRAMES)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for number, frame in enumerate(FRAMES[:3]):
        (exif := Image.Exif())[272] = f"camera {number}"
        Image.fromarray(frame[:150, :170]).save(f"in/{number}.png", exif=exif)
    return [f"in/{number}.png" for number in range(3)]


def test_a_warp_is_a_cubic_interpolation(native, dtype, rng):
    planes, matrix = rng.random((2, 20, 24)).astype(dtype), np.eye(3) + rng.normal(0, 0.01, (3, 3))
    matrix[:2, 2], matrix[2, :2] = (4.3, 3.6), (1e-3, -2e-3)
    native.warp(
        planes, matrix, out := np.empty((2, 9, 30), dtype), inside := np.empty((9, 30), dtype)
    )
    swapped = matrix[[1, 0, 2]][:, [1, 0, 2]]
    for plane, ours in zip(planes, out, strict=True):
        theirs = transform.warp(
            plane.astype(float), swapped, output_shape=(9, 30), order=3, clip=False
        )
        assert_close(ours[:, :12], theirs[:, :12], dtype)
    assert (inside[:, :12].all(), inside[:, -4:].any()) == (True, False)


def test_the_images_gradient_is_the_mean_of_the_frames(rng):
    frames = [
        HuberData(rng.random((1, 20, 24)), rng.random((20, 24)), SquareRootResponse(0.2))
        for _ in range(3)
    ]
    taps = np.stack([shake(7, seed) for seed in range(3)])
    problem, image = Burst(frames, taps, 0.01), rng.random((1, 26, 30))
    problem.weigh(edge_priors(np.array([0.1]), 0), 0.1)
    gradient = problem.gradient(IMAGE, (image, taps), None)
    assert_is_gradient(lambda each: problem.objective((each, taps)), gradient, image, rng)
    terms = [problem.gradient(IMAGE, (image, taps), np.array([n])) for n in range(3)]
    assert_close(np.mean(terms, 0), gradient)


def test_a_frame_is_registered_to_a_fraction_of_a_pixel():
    fixed, moved = (Thumbnail.of(Photo(shot(0, 0, *how))) for how in ((), (3, (9, -12), 0.8)))
    matrix, gains, likeness = register(moved, fixed, fixed.pyramid())
    middle = matrix @ [134.5, 149.5, 1]
    assert middle[:2] / middle[2] == pytest.approx([134.5 + 9, 149.5 - 12], abs=0.2)
    assert np.degrees(np.arctan2(matrix[1, 0], matrix[0, 0])) == pytest.approx(3, abs=0.3)
    assert (gains, likeness > 0.95) == (pytest.approx([0.8 ** (-1 / 2.2)] * 3, abs=0.01), True)


def test_a_burst_beats_its_best_frame_deblurred_alone(usual):
    assert score(usual.image) > score(deblur(FRAMES[1]).image) + 1
    weights = [each.weight for each in usual.frames]
    assert (usual.reference, np.argmax(weights), sum(weights)) == (1, 1, pytest.approx(1))
    assert (usual.image.dtype, usual.warnings) == (np.uint8, ())


def test_sarah_samples_the_frames_and_threads_change_nothing(usual, monkeypatch):
    monkeypatch.setattr(_tile, "solve", spy := Mock(wraps=_tile.solve))
    np.testing.assert_array_equal(merge(iter(FRAMES), threads=1).image, usual.image)
    estimators = [
        call.args[2][IMAGE].estimator for call in spy.call_args_list if call.args[2][IMAGE]
    ]
    assert {type(each) for each in estimators} == {SARAH}
    assert max(each.batch for each in estimators) < 0.5


def test_frames_may_be_moved_and_dimmed_and_what_moved_leaves_no_ghost(usual):
    moved = [shot(21, 0, 2, (8, -9), 0.9), FRAMES[1], shot(19, 2, -1, (-5, 6), 1.1), *FRAMES[3:]]
    moved[3] = moved[3].copy()
    moved[3][100:150, 120:170] = 255 - moved[3][100:150, 120:170]
    result, place = merge(moved).image, np.s_[95:155, 115:175]
    assert score(result) > score(usual.image) - 1.5
    assert psnr(result[place] / 255, usual.image[place] / 255) > 28
    assert (
        np.abs(
            merge(moved, reference=3).image[110:140, 130:160] / 1.0 - moved[3][110:140, 130:160]
        ).mean()
        < 25
    )


def test_a_reference_that_was_deblurred_wrongly_is_not_the_first_image(monkeypatch):
    wrong = deconvolve(FRAMES[1], shake(21, 7))
    passing = Mock(side_effect=lambda search, result, decision: (wrong, decision))
    monkeypatch.setattr(pipeline, "check_result", passing)
    assert score(merge(FRAMES).image) > score(FRAMES[1]) > score(wrong) + 2
    passing.assert_called_once()


def test_sharp_noisy_frames_come_out_cleaner():
    frames = [shot(0, seed, noise=0.04) for seed in range(4)]
    assert psnr(merge(frames).image / 255, SHARP) > psnr(frames[0] / 255, SHARP) + 3


def test_strangers_are_left_out_and_of_many_the_sharpest_are_used():
    stranger = data.coffee()[:270, :300]
    result = merge([stranger, FRAMES[0][1:], *FRAMES], max_frames=4)
    assert [each.kernel is None for each in result.frames[:2]] == [True, True]
    assert (result.reference, sum(each.kernel is not None for each in result.frames)) == (3, 4)
    assert [each[:8] for each in result.warnings] == ["frame 0 ", "frame 1 "]


@pytest.mark.parametrize(
    ("frames", "options"),
    [
        ([], {}),
        (FRAMES[:1], {}),
        ([FRAMES[0], data.coffee()[:270, :300]], {}),
        ([each[:9] for each in FRAMES], {}),
        (FRAMES, {"reference": 5}),
        (FRAMES, {"max_frames": 1}),
        ("burst.mp4", {}),
    ],
)
def test_what_is_no_burst_is_refused_with_a_remedy(frames, options):
    with pytest.raises(InputError, match="; "):
        merge(frames, **options)


def test_deep_grey_frames_keep_their_type_and_range():
    result = merge([(16 * each.mean(2)).astype("u2") for each in FRAMES[:3]]).image
    assert result.dtype == np.uint16
    assert psnr(result / 4080, SHARP.mean(2)) > psnr(FRAMES[1].mean(2) / 255, SHARP.mean(2)) + 1


def test_the_command_keeps_one_frames_metadata_and_can_run_twice(files, capsys):
    Image.fromarray(data.coffee()[:150, :170]).save("in/cup.png")
    Path("in/bad.png").write_text("hello")
    for _ in range(2):
        assert (
            main(
                [
                    "merge",
                    "in",
                    "-o",
                    "in/sharp.png",
                    "--reference",
                    "2.png",
                    "--json",
                    "--report",
                    "r.html",
                ]
            )
            == 0
        )
        out, err = capsys.readouterr()
    told = json.loads(out)
    assert [each["used"] for each in told["frames"]] == [True, True, True, False, False]
    assert ("cup.png: it shows another scene" in err, "bad.png" in err) == (True, True)
    with Image.open("in/sharp.png") as image:
        assert (image.size, image.getexif()[272]) == ((170, 150), "camera 2")
    assert Path("r.html").read_text("utf-8").count('alt="its blur"') == 3


def test_no_file_is_lost(files, capsys):
    Path("in/0_merged.png").write_bytes(before := Path(files[0]).read_bytes())
    for wrong in ["-o", files[0]], ["--report", "in/0_merged.png"]:
        assert main(["merge", *files, *wrong]) == 1
    assert main(["merge", *files, "--report", "r.png"]) == 0
    assert Path("in/0_merged.png").read_bytes() == Path(files[0]).read_bytes() == before
    assert Path("in/0_merged-2.png").exists()
    capsys.readouterr()
    assert (main(["merge", files[0]]), capsys.readouterr().err.count("\n")) == (1, 1)
    Path("in").rename("merge")
    assert main(["./merge", "-o", "out", "--kernel", "disk:2", "-j1"]) == 0
    assert Path("out/1.png").exists()


@pytest.mark.parametrize("name", ["a.tif", "a.mp4"])
def test_the_frames_may_be_pages_or_a_video(files, name, capsys):
    frames = np.array(FRAMES)[:3, :144, :176]
    if name == "a.tif":
        tifffile.imwrite(name, frames, photometric="rgb")
    else:
        v3.imwrite(name, frames, plugin="pyav", codec="mpeg4")
    assert main(["merge", name, "-o", "b.tif", "--json"]) == 0
    assert tifffile.imread("b.tif").shape == frames[0].shape
    assert json.loads(capsys.readouterr().out)["frames"][2]["input"] == f"{name}, frame 3"
    Path(name).write_bytes(Path(name).read_bytes()[:90])
    assert (main(["merge", name]), capsys.readouterr().err.count("\n")) == (1, 1)


def small_frames():
    return [each[:150, :170] for each in FRAMES]


def test_frames_may_come_in_one_buffer():
    def captured():
        buffer = np.empty_like(small_frames()[0])
        for frame in small_frames()[:3]:
            buffer[:] = frame
            yield buffer

    np.testing.assert_array_equal(merge(captured()).image, merge(small_frames()[:3]).image)


@pytest.mark.parametrize("first", [False, True])
def test_sharper_strays_do_not_crowd_out_the_burst(rng, first):
    strays = [rng.integers(0, 30, (150, 170, 3), "u1") for _ in range(12)]
    strays += [np.roll(data.coffee()[:150, :170], step, 0) for step in range(3)]
    frames = strays + small_frames() if first else small_frames() + strays
    used = [n for n, each in enumerate(merge(frames, max_frames=3).frames) if not each.reason]
    assert (len(used), {n - len(strays) * first for n in used} <= {*range(len(FRAMES))}) == (
        3,
        True,
    )


def test_frames_of_other_sizes_are_let_go():
    alive, most = weakref.WeakSet(), []

    sorting = Sorting(None, 12)
    for number in range(40):
        alive.add(photo := Photo(FRAMES[0][number:]))
        sorting.add(photo)
        most.append(len(alive))
    assert max(most) < 10


@pytest.mark.parametrize("reference", [None, 2])
def test_a_frame_and_its_copy_are_one(reference):
    one, two, *_ = small_frames()
    result = merge([one, two, one.copy()], reference=reference)
    assert result.warnings == (
        f"frame {0 if reference else 2} was left out: it is a copy of another frame",
    )


def test_a_file_that_cannot_be_read_keeps_its_number(files, capsys):
    Path(files[0]).write_text("hello")
    assert main(["merge", "in", "--reference", "3", "--json"]) == 0
    assert Path(json.loads(capsys.readouterr().out)["reference"]) == Path(files[2])


def test_no_result_is_a_frame_and_a_frame_that_was_a_result_is_an_input(files, capsys):
    assert main([files[0], "--kernel", "disk:1"]) == main(["merge", "in", "-o", "in/any.png"]) == 0
    capsys.readouterr()
    assert main(["merge", "in", "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["frames"]) == len(files)
    assert main([*files, "-o", "out", "--kernel", "disk:1", "-j1"]) == 0
    assert main(["merge", "out/0.png", "out/1.png", "-o", "out/0.png"]) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs a name that is not UTF-8")
def test_any_name_is_drawn_in_the_plot(files):
    Path(files[0]).rename("in/caf\udce9.png")
    assert main(["merge", "in", "-o", "b.png", "--report", "r.png", "--quiet"]) == 0


def test_the_merge_of_a_fits_cube_keeps_its_header(files):
    cube = np.mean(small_frames()[:3], 3, "f4")
    fits.writeto("a.fits", cube, fits.Header({"OBJECT": "Moon"}))
    assert main(["merge", "a.fits"]) == 0
    result, header = fits.getdata("a_merged.fits", header=True)
    assert (result.shape, header["OBJECT"]) == (cube.shape[1:], "Moon")
