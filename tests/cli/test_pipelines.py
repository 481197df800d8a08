"""The command in a pipeline: pipes, formats, references, JSON and `inspect`."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from helpers import blurred, psnr, to_bytes
from PIL import Image
from skimage import data

from deblur import deblur_files, deconvolve
from deblur.restore.model import parse_description
from deblur_cli import main

BLUR = "motion:9,30"
PHOTO, SHARP = map(
    to_bytes, blurred(data.coins()[:160, :200] / 255, parse_description(BLUR).kernel())
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    add(PHOTO, "a.png")


def add(pixels, *names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(pixels).save(name, None if Path(name).suffix else "PNG")


def load(file):
    with Image.open(file) as image:
        return image.format, np.asarray(image)


def piped(line, content):
    command = [sys.executable, "-m", "deblur_cli", *line.split()]
    return subprocess.run(command, input=content, capture_output=True, check=False)


@pytest.mark.parametrize(
    ("line", "form"), [("-", "PNG"), ("a.png -o - --format tif --json", "TIFF")]
)
def test_a_picture_goes_through_a_pipe(line, form):
    done = piped(f"{line} --kernel {BLUR}", Path("a.png").read_bytes())
    np.testing.assert_equal(load(io.BytesIO(done.stdout)), (form, deconvolve(PHOTO, BLUR)))
    assert b"a shake of 9 pixels, mostly at 30 degrees" in done.stderr
    assert [path.name for path in Path().iterdir()] == ["a.png"]


def test_a_pipe_keeps_the_bytes_of_a_sharp_picture_and_names_itself_in_an_error():
    add(data.coins(), "s.jpg")
    assert piped("- -o -", Path("s.jpg").read_bytes()).stdout == Path("s.jpg").read_bytes()
    done = piped("-", b"hello")
    assert (done.returncode, done.stdout) == (1, b"")
    assert done.stderr.startswith(b"deblur: standard input: it is not a picture")


def test_a_fits_is_read_by_a_process_that_has_not_yet_imported_astropy():
    fits.writeto("a.fits", PHOTO)
    done = piped(f"- --kernel {BLUR}", Path("a.fits").read_bytes())
    assert fits.getdata(io.BytesIO(done.stdout)).shape == PHOTO.shape


def test_the_format_and_the_quality_are_chosen(capsys):
    add(PHOTO, "in/b.png", "in/c.bmp")
    for quality in 30, 90:
        line = f"in -o {quality} --kernel {BLUR} --format JPEG --quality {quality} -j1"
        assert main(line.split()) == 0
    assert sorted(path.name for path in Path("30").glob("[!.]*")) == ["b.jpg", "c.jpg"]
    assert 2 * Path("30/b.jpg").stat().st_size < Path("90/b.jpg").stat().st_size
    assert main(["a.png", "--kernel", BLUR, "--format", "webp"]) == 0
    assert load("a_deblurred.webp")[0] == "WEBP"
    for wrong in "--format psd", "--format png -o b.jpg", "--quality 0", "in -o -":
        capsys.readouterr()
        assert main(["a.png", *wrong.split()]) == 1
        assert capsys.readouterr().err.count("\n") == 1


def test_a_folder_of_references_is_matched_by_name(capsys):
    add(PHOTO, "in/x/b.png", "in/y/b.png", "in/c.png")
    add(SHARP, "true/x/b.bmp")
    add(PHOTO, "true/y/b.png")
    alone, first, second = deblur_files("in", "out", kernel=BLUR, reference="true")
    assert first.psnr_before == pytest.approx(psnr(PHOTO / 255, SHARP / 255), abs=0.6)
    assert (first.psnr_after > first.psnr_before + 3, second.psnr_before) == (True, 100)
    assert (alone.psnr_before, "no original" in alone.warnings[0]) == (None, True)
    assert main(["in", "-o", "out", "--kernel", BLUR, "--reference", "true", "-j1"]) == 0
    assert f"mean of 2: PSNR {first.psnr_before / 2 + 50:.2f} -> " in capsys.readouterr().out


def test_json_has_the_amount_the_blur_and_the_candidates(capsys):
    assert main(["a.png", "--amount", "0.5", "--json"]) == 0
    told = json.loads(capsys.readouterr().out)
    blur = told["description"]
    assert (told["amount"], blur["kind"], "psnr_before" in told) == (0.5, "motion", False)
    assert (blur["length"], blur["angle"]) == (pytest.approx(9, abs=2), pytest.approx(30, abs=6))
    assert told["message"] == str(parse_description(blur["kernel"]))
    assert told["candidates"][0].items() > blur.items()


def test_an_angle_counts_as_a_fits_is_seen():
    fits.writeto("a.fits", PHOTO[::-1])
    (outcome,) = deblur_files("a.fits", kernel=BLUR, format="png")
    assert psnr(load("a_deblurred.png")[1] / 255, SHARP / 255) > psnr(PHOTO / 255, SHARP / 255) + 3
    assert outcome.description.angle == 30


def test_a_file_wins_over_a_description_and_a_command_over_a_file():
    Path("disk").write_text("0 0 0\n1 1 1\n0 0 0")
    add(PHOTO, "inspect")
    assert main(["inspect", "a.png"]) == 0
    assert not list(Path().glob("*_deblurred.png"))
    assert main(["./inspect", "--kernel", "disk"]) == 0
    np.testing.assert_array_equal(load("inspect_deblurred.png")[1], deconvolve(PHOTO, "motion:3,0"))


@pytest.mark.parametrize("pixels", [data.coins(), np.zeros((99, 99), "u1"), PHOTO[:20, :20]])
def test_each_unchanged_picture_is_told_what_to_try(pixels):
    add(pixels, "b.png")
    (outcome,) = deblur_files("b.png")
    assert (outcome.status, "--" in outcome.message.partition("; ")[2]) == ("unchanged", True)


def test_inspect_lists_the_blurriest_first_and_writes_nothing(capsys):
    add(data.coins(), "in/a.png")
    add(PHOTO, "in/b.png")
    Path("in/bad.png").write_text("hello")
    before = set(Path().rglob("*"))
    assert main(["inspect", "in", "--json"]) == 1
    told = capsys.readouterr()
    wide, narrow = map(json.loads, told.out.splitlines())
    assert (Path(wide["input"]).name, wide["blur"] > 4 > narrow["blur"]) == ("b.png", True)
    assert "bad.png: it is not a picture" in told.err
    assert main(["inspect", "in/a.png", "in/b.png"]) == 0
    assert capsys.readouterr().out.splitlines()[1].split() == [f"{wide['blur']:.1f}", wide["input"]]
    assert set(Path().rglob("*")) == before


@pytest.mark.parametrize("pixels", [0 * PHOTO, PHOTO[:1, :1], PHOTO[:3], PHOTO[:, :7]])
def test_inspect_lists_what_shows_no_blur_last(pixels, capsys):
    add(pixels, "0.png")
    assert main(["inspect", ".", "--json"]) == 0
    photo, other = map(json.loads, capsys.readouterr().out.splitlines())
    assert (photo["input"], other) == ("a.png", {"input": "0.png", "blur": None})
