"""Picture and kernel files."""

import io
import struct
import warnings
import zlib
from types import ModuleType

import files
import imagecodecs
import numpy as np
import pydicom
import pytest
import tifffile
from astropy.io import fits
from files import write_picture
from PIL import ExifTags, GifImagePlugin, Image, ImageCms, ImageFile, ImageOps

from deblur import InputError
from deblur.io import Picture, encode_kernel, formats, read_kernel, read_picture, write_bytes

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def pixels(dtype="u1", channels=3):
    values = np.random.default_rng(0).random((9, 12, channels)).squeeze()
    return (values * (1 if dtype == "f4" else np.iinfo(dtype).max)).astype(dtype)


def camera_tags(orientation=1):
    exif = Image.Exif()
    exif[ExifTags.Base.Make], exif[ExifTags.Base.Orientation] = "Pinhole", orientation
    exif[ExifTags.IFD.Exif] = {ExifTags.Base.ISOSpeedRatings: 400}
    exif[ExifTags.IFD.GPSInfo] = {ExifTags.GPS.GPSLatitudeRef: "N"}
    return exif


@pytest.mark.parametrize(
    ("suffix", "dtype", "channels"),
    [
        *(
            (suffix, dtype, n)
            for suffix in (".png", ".TIF")
            for dtype in ("u1", "u2")
            for n in (1, 2, 3, 4)
        ),
        *((".pnm", dtype, n) for dtype in ("u1", "u2") for n in (1, 3)),
        (".tif", "f4", 3),
        (".webp", "u1", 4),
        (".bmp", "u1", 3),
        (".gif", "u1", 1),
    ],
)
def test_lossless_formats_keep_every_bit(tmp_path, suffix, dtype, channels):
    path, page = tmp_path / f"снимок{suffix}", pixels(dtype, channels)
    assert write_picture(path, Picture([page])) == []
    (found,) = read_picture(path.rename(tmp_path / "wrong.jpg")).pages
    assert found.dtype == page.dtype
    np.testing.assert_array_equal(found[..., 0] if found.ndim > page.ndim else found, page)


@pytest.mark.parametrize("first", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize("second", [".jpg", ".png", ".tif", ".webp", ".heic"])
def test_tags_survive(tmp_path, first, second):
    source, target = tmp_path / f"a{first}", tmp_path / f"b{second}"
    Image.fromarray(pixels()).save(
        source, exif=camera_tags(6).tobytes(), icc_profile=ICC, dpi=(300, 300)
    )
    notes = write_picture(target, read_picture(source))
    found, exif = read_picture(target), Image.Exif()
    exif.load(found.exif)
    assert (found.icc, found.pages[0].shape) == (ICC, (12, 9, 3))
    assert (exif[ExifTags.Base.Make], exif.get(ExifTags.Base.Orientation, 1)) == ("Pinhole", 1)
    assert exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.ISOSpeedRatings] == 400
    assert exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSLatitudeRef] == "N"
    if second in (".webp", ".heic"):
        assert "resolution" in notes[0]
    else:
        assert (found.dpi, notes) == (pytest.approx((300, 300), abs=0.1), [])


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", [".png", ".tif", ".webp"])
def test_pictures_are_read_upright(tmp_path, orientation, suffix):
    image = Image.fromarray(pixels()).quantize()
    image.info["exif"] = camera_tags(orientation).tobytes()
    image.save(tmp_path / f"a{suffix}", exif=image.info["exif"], lossless=True)
    expected = ImageOps.exif_transpose(image).convert("RGB")
    np.testing.assert_array_equal(read_picture(tmp_path / f"a{suffix}").pages[0], expected)


@pytest.mark.parametrize(
    ("mode", "suffix", "clean"),
    [
        ("1", ".png", "L"),
        ("1", ".tif", "L"),
        ("1", ".pbm", "L"),
        ("CMYK", ".tif", "RGB"),
        ("P", ".bmp", "RGB"),
    ],
)
def test_odd_modes_become_grey_or_rgb(tmp_path, mode, suffix, clean):
    image = Image.fromarray(pixels()).convert(mode)
    image.save(tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(
        read_picture(tmp_path / f"a{suffix}").pages[0], image.convert(clean)
    )


@pytest.mark.parametrize("suffix", [".png", ".gif"])
def test_palette_transparency_survives(tmp_path, suffix):
    image, path = Image.fromarray(pixels()).quantize(8), tmp_path / f"a{suffix}"
    image.save(path, transparency=3)
    write_picture(path, read_picture(path))
    np.testing.assert_array_equal(read_picture(path).pages[0][..., 3] == 0, np.asarray(image) == 3)


def test_three_pages_are_not_one_colour_picture(tmp_path):
    pages = np.moveaxis(pixels("u2"), 2, 0)
    tifffile.imwrite(tmp_path / "a.tif", pages, photometric="minisblack", compression="lzw")
    write_picture(tmp_path / "b.tif", read_picture(tmp_path / "a.tif"))
    np.testing.assert_array_equal(read_picture(tmp_path / "b.tif").pages, pages)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), pages)


def test_losses_are_named(tmp_path):
    notes = " ".join(write_picture(tmp_path / "a.bmp", Picture([pixels("u2", 4)] * 2, ICC)))
    for loss in "2 pages", "transparency", "8 bits", "ICC profile":
        assert loss in notes
    np.testing.assert_allclose(
        read_picture(tmp_path / "a.bmp").pages[0], pixels("u2", 4)[..., :3] / 257, atol=0.51
    )


def test_a_huge_picture_is_refused_from_its_header(tmp_path):
    data = bytearray(imagecodecs.png_encode(pixels()))
    data[16:24] = struct.pack(">II", 20000, 20000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(InputError, match=r"a\.png: its 400 megapixels .* --max-megapixels"):
        read_picture(tmp_path / "a.png")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("JPEG", "BMP", "PPM", "GIF", "WEBP", "TGA", "SGI", "QOI")),
        ("GIF", {"disposal": 2}),
        ("WEBP", {"lossless": True}),
        ("WEBP", {"icc_profile": ICC}),
    ],
)
def test_our_size_limit_counts_and_pillows_does_not(tmp_path, monkeypatch, name, options):
    (path := tmp_path / f"a.{name}").write_bytes(files.by_pillow(name, **options))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    picture = read_picture(path, 768.5e-6)
    assert picture.pages[0].shape == (24, 32, 3)
    write_picture(tmp_path / f"b{formats.true_suffix(path)}", picture)
    with pytest.raises(InputError, match=r"0\.000768 megapixels"):
        read_picture(path, 767.5e-6)


def test_the_hosts_settings_are_never_written_to(tmp_path, monkeypatch):
    class Watched(ModuleType):
        def __setattr__(self, name, value):
            writes.append(self.__name__)
            super().__setattr__(name, value)

    def settings():
        plugins = pydicom.pixels.get_decoder(pydicom.uid.JPEGLSLossless).available_plugins
        registries = dict(Image.OPEN), dict(Image.EXTENSION), "deblur" in plugins
        options = dict(vars(pydicom.config.settings)), [item() for item in fits.conf.values()]
        return registries, options, list(warnings.filters), warnings.showwarning

    def copy(name):
        (path := tmp_path / f"a.{name}").write_bytes(samples[name])
        write_picture(tmp_path / f"b{formats.true_suffix(path)}", read_picture(path))

    monkeypatch.delitem(Image.OPEN, "HEIF", raising=False)  # imageio registers it in other tests
    samples, writes = files.pictures(), []
    for name in samples:  # a library may set itself up when it is first imported
        copy(name)
    before = settings()
    assert ("HEIF" in Image.OPEN, before[0][2]) == (False, False)
    for module in Image, ImageFile, GifImagePlugin, pydicom.config, warnings:
        monkeypatch.setattr(module, "__class__", Watched)
    for name in samples:
        writes.clear()
        copy(name)
        # astropy and pydicom can be silenced only by a filter, which is taken away again.
        assert set(writes) <= ({"warnings"} if name.endswith(("dcm", "fits")) else set()), name
        assert settings() == before, name


@pytest.mark.parametrize("name", ["PNG", "JPEG", "TIFF", "WEBP", "BMP", "PPM", "GIF"])
def test_a_truncated_file_is_refused(tmp_path, name):
    file = io.BytesIO()
    Image.fromarray(np.tile(pixels(), (9, 9, 1))).save(file, name)
    (tmp_path / "cut").write_bytes(file.getvalue()[: file.tell() * 2 // 3])
    with pytest.raises(InputError, match="cut: it is damaged or cut short"):
        read_picture(tmp_path / "cut")


def test_an_unknown_compression_is_not_called_damage(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", pixels())
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags["Compression"].overwrite(32809)
    with pytest.raises(InputError, match=r"a\.tif: .* not supported \(TIFF compression 32809\); "):
        read_picture(path)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (NotImplementedError("a\nb"), r"not supported \(a b\); save"),
        (ValueError("unpack requires 4 bytes"), "damaged or cut short.*; copy"),
        (ImportError("no codec"), "is missing.*; install"),
    ],
)
def test_a_failure_is_explained_by_its_type(tmp_path, monkeypatch, error, words):
    def fail(_):
        raise error

    monkeypatch.setattr(imagecodecs, "png_decode", fail)
    with pytest.raises(InputError, match=words):
        read_picture(tmp_path / "a.png", data=files.by_pillow("PNG"))


@pytest.mark.parametrize("unnamed", [True, False])
def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, unnamed):
    def full(_):
        raise OSError(28, "No space left on device")

    if not unnamed:
        monkeypatch.delattr("os.O_TMPFILE", raising=False)
    write_bytes(tmp_path / "a.png", b"old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="no space left"):
        write_bytes(tmp_path / "a.png", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("suffix", [".npy", ".txt", ".csv", ".png", ".tif"])
def test_kernels_come_back(tmp_path, suffix, rng):
    kernel = rng.random((5, 5), np.float32)
    (path := tmp_path / f"k{suffix}").write_bytes(encode_kernel(path, kernel))
    found, _ = read_kernel(tmp_path / f"k{suffix}")
    np.testing.assert_allclose(found / found.max(), kernel / kernel.max(), atol=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "0 0.5 1\n2 3 4\n",
        "0,0.5,1\r\n2, 3, 4,\r\n",
        "0;0,5;1\n\n2;3;4\n;;\n",
        "# blur\n0\t0,5\t1\r2\t3\t4e0",
        '"0","0,5","1"\n2,3,4',
        '"0"\t"0,5"\t"1"\n"2"\t"3"\t"4"',
        '"0"  "0,5" \t"1"\n 2 3 4 ',
        "0 0.5 1;\n2 3 4;",
        'Lens 2 10:30; 5" wide\n0,0.5,1\n2,3,4',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_kernel_text_as_people_save_it(tmp_path, text, encoding):
    (tmp_path / "k.txt").write_bytes(text.encode(encoding))
    assert read_kernel(tmp_path / "k.txt")[0].tolist() == [[0, 0.5, 1], [2, 3, 4]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2\n3", "line 2 has 1"),
        ("1,x", "'x'"),
        ("", "no numbers"),
        ("#DIV/0!,1", "DIV"),
        ("1 100;1 500\n1 250;2 000", "'1 100'"),
        ('"1 100",2', "'1 100'"),
        ('0,"1,2', "'\"1'"),
    ],
)
def test_bad_kernel_text(tmp_path, text, cause):
    (tmp_path / "k.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_kernel(tmp_path / "k.txt")


def test_pngsuite(data_folder):
    paths = list((data_folder / "pngsuite").glob("*.png"))
    assert len(paths) == 161
    for path in paths:
        (page,) = read_picture(path).pages
        assert page.dtype == (np.uint16 if path.stem.endswith("16") else np.uint8), path
        with Image.open(path) as image:
            expected = (
                np.asarray(image) >> 8
                if image.mode == "I;16"
                else image.convert("RGBA").convert("RGB")
            )
            expected = (
                np.asarray(ImageOps.exif_transpose(image).convert("RGBA"))[..., :3]
                if "exif" in path.stem
                else np.asarray(expected)
            )
        colours = np.atleast_3d(page)[..., : 3 if page.shape[2:] > (2,) else 1] >> 8 * (
            page.itemsize - 1
        )
        assert (colours == np.atleast_3d(expected)).all(), path


def test_exif_orientation(data_folder):
    for name in "Landscape", "Portrait":
        pages = [
            read_picture(data_folder / f"exif-orientation/{name}_{n}.jpg").pages[0]
            for n in range(9)
        ]
        assert (
            max(np.abs(page[::4, ::4] / 255 - pages[1][::4, ::4] / 255).mean() for page in pages)
            < 0.02
        )


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2\n.1,.2,.3\n.4,.5,.6\n.7,.8,.9",
        ",0,1,2\n0,.1,.2,.3\n1,.4,.5,.6\n2,.7,.8,.9",
        "1;0,1;0,2;0,3\n2;0,4;0,5;0,6\n3;0,7;0,8;0,9",
        '"","V1","V2","V3"\n"1",1,2,3\n"2",4,5,6\n"3",7,8,9',
        "\t1\t2\t3\n1\t1\t2\t3\n2\t4\t5\t6\n3\t7\t8\t9",
        "PSF of lens 2\n\nX0 X1 X2\n1 2 3\n4 5 6\n7 8 9",
        "0 1 2\n1 2 3\n4 5 6\n7 8 9",
        "1 2 3\n4 5 6\n7 8 9",
    ],
)
def test_a_tables_header_is_no_part_of_the_kernel(tmp_path, text):
    (tmp_path / "k.csv").write_text(text)
    taps, notes = read_kernel(tmp_path / "k.csv")
    np.testing.assert_allclose(taps / taps[0, 0], np.arange(1, 10).reshape(3, 3))
    assert bool(notes) == (not text.startswith("1 2 3"))
