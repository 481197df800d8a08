"""Stacks, bands and maps, as instruments write them."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from files import write_picture
from helpers import blurred, psnr, shake, to_bytes
from scipy import ndimage
from skimage import data

from deblur import InputError, deconvolve
from deblur.io import read_picture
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


def counted(shape, seed):
    spots = 2e4 * (np.random.default_rng(seed).random(shape) < 0.003)
    return (
        np.random.default_rng(seed).poisson(ndimage.gaussian_filter(spots, 1.5) + 100).astype("u2")
    )


def test_each_position_of_an_ome_file_is_a_stack_of_its_own():
    stacks, psf = [counted((5, 32, 32), seed) for seed in range(2)], np.pad([[[1.0]]], 4)
    np.save("k.npy", psf := ndimage.gaussian_filter(psf, 1.2))
    with tifffile.TiffWriter("a.ome.tif") as file:
        for stack in stacks:
            file.write(stack, metadata={"axes": "ZYX"})
    assert main(["a.ome.tif", "--kernel", "k.npy", "-o", "b.ome.tif"]) == 0
    for number, stack in enumerate(stacks):
        result = tifffile.imread("b.ome.tif", series=number)
        np.testing.assert_array_equal(result, deconvolve(stack, psf))


def test_many_channels_are_channels_where_the_file_bears_that_out(capsys):
    planes, optics = counted((8, 48, 48), 0), "widefield:1,520,1.33"
    line = f"a.tif --kernel {optics} --voxel-size 0.3,0.1,0.1 -o b.tif".split()
    tifffile.imwrite("a.tif", planes, imagej=True)
    assert (main(line), "may be planes" in capsys.readouterr().err) == (1, True)
    tifffile.imwrite("a.tif", planes, ome=True, metadata={"Channel": {"Name": list("abcdefgh")}})
    assert main(line) == 0
    alone = deconvolve(planes[3], optics, voxel_size=(0.3, 0.1, 0.1))
    np.testing.assert_array_equal(tifffile.imread("b.tif")[3], alone)


@pytest.mark.parametrize(
    ("notes", "voxel"),
    [
        ({"unit": "micron"}, (1, 0.25, 0.25)),
        ({"unit": "um", "zunit": "nm", "spacing": 300}, (0.3, 0.25, 0.25)),
        ({"unit": "nm", "zunit": "um", "yunit": "um", "spacing": 2}, None),
        ({"spacing": 2}, None),
    ],
)
def test_imagejs_voxels(notes, voxel):
    notes = notes | {"axes": "ZYX"}
    tifffile.imwrite("a.tif", STACK[:, 0], imagej=True, resolution=(4, 4), metadata=notes)
    assert read_picture(Path("a.tif")).stacks()[0].voxel == pytest.approx(voxel)


def test_omes_voxels_are_read_as_xml():
    tifffile.imwrite("a.tif", STACK, ome=True, metadata={"axes": "TZYX"})
    sizes = " ".join(f"PhysicalSize{n}='0.5' PhysicalSize{n}Unit = '&#181;m'" for n in "XYZ")
    text = tifffile.tiffcomment("a.tif").replace("<Pixels ", f"<Pixels {sizes} ")
    tifffile.tiffcomment("a.tif", text.encode())
    assert read_picture(Path("a.tif")).stacks()[0].voxel == (0.5, 0.5, 0.5)


@pytest.mark.parametrize("kind", ["ome", "imagej"])
def test_a_stack_with_a_palette_keeps_its_values_and_its_palette(kind):
    stack, palette = (
        (STACK // 16).astype("u1"),
        np.outer([257, 128, 0], np.arange(256)).astype("u2"),
    )
    tifffile.imwrite("a.tif", stack, colormap=palette, metadata={"axes": "TZYX"}, **{kind: True})
    with copied() as file:
        assert (file.series[0].kind, file.series[0].axes) == (kind, "TZYX")
        np.testing.assert_array_equal(file.asarray(), stack)
        np.testing.assert_array_equal(file.pages[0].colormap, palette)
