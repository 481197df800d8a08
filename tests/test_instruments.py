"""Stacks, bands and maps, as instruments write them."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import blurred, psnr, shake, to_bytes
from skimage import data

from deblur import InputError, deconvolve
from deblur.io import read_picture, write_picture
from deblur_cli import main

STACK = np.random.default_rng(0).integers(0, 4000, (3, 2, 9, 12), "u2")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def copied():
    picture = read_picture(Path("a.tif"))
    assert picture.notes + write_picture(Path("b.tif"), picture) == []
    return tifffile.TiffFile("b.tif")


@pytest.mark.parametrize("truncate", [False, True])
@pytest.mark.parametrize("order", "<>")
def test_an_imagej_stack_keeps_its_planes_axes_and_pixel_size(truncate, order):
    about = {"axes": "ZCYX", "unit": "um", "spacing": 0.5, "Labels": list("abcdef")}
    options = {"truncate": truncate, "byteorder": order, "resolution": (9, 7), "metadata": about}
    tifffile.imwrite("a.tif", STACK, imagej=True, **options)
    with copied() as file:
        np.testing.assert_array_equal(file.asarray(), STACK)
        assert (file.series[0].axes, file.pages[0].resolution) == ("ZCYX", (9, 7))
        assert all(file.imagej_metadata[key] == about[key] for key in ("spacing", "unit", "Labels"))
    assert "pixel size" in " ".join(write_picture(Path("b.png"), read_picture(Path("a.tif"))))


def test_an_ome_stack_does_too():
    tifffile.imwrite("a.tif", STACK, ome=True, metadata={"axes": "TZYX", "PhysicalSizeX": 0.25})
    with copied() as file:
        np.testing.assert_array_equal(file.asarray(), STACK)
        assert (file.series[0].axes, 'PhysicalSizeX="0.25"' in file.ome_metadata) == ("TZYX", True)


@pytest.mark.parametrize("layout", ["contig", "separate"])
@pytest.mark.parametrize(
    ("kind", "extras", "channels"),
    [
        ("minisblack", [0], [1, 1]),
        ("minisblack", [0] * 6, [1] * 7),
        ("minisblack", [0, 2], [2, 2]),
        ("rgb", [0], [3, 1]),
        ("rgb", [1], [4]),
    ],
)
def test_a_band_is_alpha_only_if_the_file_says_so(rng, layout, kind, extras, channels):
    bands = rng.random((len(extras) + (3 if kind == "rgb" else 1), 9, 12), "f4")
    bands = bands if layout == "separate" else np.moveaxis(bands, 0, 2)
    tags = [(33550, "d", 3, (10, 10, 0), True), (34737, "s", 0, "WGS 84|", True)]
    options = {"planarconfig": layout, "extrasamples": extras, "extratags": tags}
    tifffile.imwrite("a.tif", bands, photometric=kind, **options)
    assert [np.atleast_3d(p).shape[2] for p in read_picture(Path("a.tif")).pages] == channels
    with copied() as file:
        page = file.pages[0]
        np.testing.assert_array_equal(page.asarray(), bands)
        assert (page.tags[33550].value, page.tags[34737].value) == ((10, 10, 0), "WGS 84|")
        assert list(page.extrasamples) == extras


def test_twelve_packed_bits_keep_their_brightness():
    tifffile.imwrite("a.tif", np.frombuffer(b"\xff\xf8\x00" * 4, "u1").reshape(4, 3), metadata=None)
    with tifffile.TiffFile("a.tif", mode="r+") as file:
        file.pages[0].tags["ImageWidth"].overwrite(2)
        file.pages[0].tags["BitsPerSample"].overwrite(12)
    assert read_picture(Path("a.tif")).pages[0].tolist() == [[65535, 32776]] * 4


def test_bands_count_toward_the_limit():
    tifffile.imwrite("a.tif", np.zeros((100, 100, 200), "u1"), planarconfig="contig")
    with pytest.raises(InputError, match="2 megapixels"):
        read_picture(Path("a.tif"), 1)


def test_the_planes_of_a_stack_can_share_a_kernel():
    image, sharp = blurred(data.coins()[:250, :370] / 255, shake(11))
    planes, truth = (each.reshape(2, 120, 3, 120).swapaxes(1, 2) for each in (image, sharp))
    tifffile.imwrite("a.tif", to_bytes(planes), imagej=True)
    options = ["-k", "11", "--shared-kernel", "--save-kernel", "k.npy", "--amount", "1"]
    assert main(["a.tif", *options, "-o", "b.tif"]) == 0
    result = tifffile.imread("b.tif")
    np.testing.assert_array_equal(
        result[1, 2], deconvolve(to_bytes(planes[1, 2]), np.load("k.npy"))
    )
    assert psnr(result / 255, truth) > psnr(planes, truth) + 3
