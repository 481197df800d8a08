"""Pictures that follow each other in a pipe, and standard streams that fail."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from files import GREY8, RGB8, by_pillow
from PIL import Image

from deblur import InputError, deconvolve
from deblur.io import split_stream

FRAMES = [np.roll(RGB8, 5 * step, 1) for step in range(3)]
COMMAND = f'"{sys.executable}" -m deblur_cli --kernel disk:1'


class Trickle(io.BytesIO):
    def read1(self, size):
        return super().read1(min(size, 97))


def split(data):
    return [each for each, _ in split_stream(Trickle(data), Path("pipe"), 1)]


def shell(line, content=b""):
    return subprocess.run(line, shell=True, input=content, capture_output=True, check=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("padding", [b"", b"\n", bytes(300)])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("PPM", "PNG", "JPEG", "BMP", "WEBP")),
        ("JPEG", {"progressive": True, "comment": by_pillow("JPEG", GREY8[:8, :8])}),
        ("MPO", {"save_all": True, "append_images": [Image.fromarray(RGB8)]}),
    ],
)
def test_a_stream_is_split_into_its_files(name, options, padding):
    files = [by_pillow(name, frame, **options) for frame in FRAMES]
    assert split(padding.join(files)) == files


def test_what_follows_a_picture_and_is_none_belongs_to_it():
    motion_photo = by_pillow("JPEG") + b"\0\0\0\x18ftypmp42" + by_pillow("JPEG")
    assert split(motion_photo) == [motion_photo]


@pytest.mark.parametrize("name", ["TIFF", "GIF"])
def test_files_that_do_not_say_where_they_end_are_not_taken_for_one(name):
    one = by_pillow(name)
    assert split(one) == [one]
    with pytest.raises(InputError, match="follow each other"):
        split(3 * one)


def test_a_stream_is_read_no_further_than_it_must_be():
    one = by_pillow("PPM")
    next(split_stream(stream := Trickle(100 * one), Path("pipe"), 1))
    assert stream.tell() < 2 * len(one)
    with pytest.raises(InputError, match="not a picture"):
        next(split_stream(stream := Trickle(b"y\n" * 10**6), Path("pipe"), 1))
    assert stream.tell() < 300
    with pytest.raises(InputError, match="goes on beyond"):
        next(split_stream(io.BytesIO(one + b"y" * 10**7), Path("pipe"), 0.1))


def test_all_pictures_come_out_in_order():
    stream = b"".join(by_pillow("PPM", frame) for frame in FRAMES)
    results = split(shell(f"{COMMAND} -", stream).stdout)
    assert results == [by_pillow("PPM", deconvolve(frame, "disk:1")) for frame in FRAMES]
    assert shell(f"{COMMAND} - -o out/", stream).returncode == 0
    assert [Path(f"out/input{n}.pnm").read_bytes() for n in ("", "_2", "_3")] == results
    done = shell(f"{COMMAND} - -o one.png", stream)
    assert (done.returncode, b"several" in done.stderr, Path("one.png").exists()) == (
        1,
        True,
        False,
    )


def test_two_pipes_into_one_folder_give_two_files():
    for frame in FRAMES[0], FRAMES[1], FRAMES[0]:
        shell(f"{COMMAND} - -o out/", by_pillow("PNG", frame))
    assert sorted(each.name for each in Path("out").glob("*.png")) == ["input-2.png", "input.png"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")  # noqa: PTH110
@pytest.mark.parametrize(
    ("ending", "status", "said"),
    [
        ("-o - > /dev/full", 1, b"no space"),
        ("--json > /dev/full", 1, b"no space"),
        ("-o - >&-", 1, b"closed"),
        (">&-", 0, b""),
        ("-o - 2>&- > b.png && test -s b.png", 0, b""),
        ("-o - 2> /dev/full > b.png && test -s b.png", 0, b""),
    ],
)
def test_a_stream_that_fails_gets_one_line_and_one_that_is_not_needed_none(ending, status, said):
    Path("a.png").write_bytes(by_pillow("PNG"))
    done = shell(f"{COMMAND} a.png {ending}")
    assert (done.returncode, said in done.stderr, done.stderr.count(b"\n")) == (
        status,
        True,
        status,
    )
