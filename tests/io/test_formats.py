"""The rarer formats give the picture that they hold, and DICOM and FITS come back as themselves."""

import io
import os
import re
import subprocess
import sys
import tracemalloc
from itertools import product
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
import tifffile
from astropy.io import fits
from files import (
    GREY,
    GREY8,
    RGB,
    RGB8,
    XMP,
    animated,
    by_pillow,
    dicom,
    dng,
    exif_with_thumbnail,
    heic,
    pictures,
    psd,
    write_picture,
    written,
)
from PIL import Image, ImageOps, ImageSequence
from pydicom import uid

from deblur import InputError, deblur_files
from deblur.io import Picture, check_output, read_picture
from deblur.io.metadata import Colour
from deblur_cli import main

DEEP = np.rint(4095 * GREY).astype("u2")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(data):
    Path("in").write_bytes(data)
    return read_picture(Path("in"))


def converted(data, name, change=lambda page: page):
    """The warnings."""
    picture = read(data)
    check_output(Path(name), picture)
    picture = picture.with_pages([change(page) for page in picture.masked_pages()])
    return " ".join(picture.notes + write_picture(Path(name), picture))


@pytest.mark.parametrize(
    ("pixels", "kind"),
    [
        (RGB8, "RGB"),
        (np.stack([RGB8, RGB8[::-1]]), "RGB"),
        (GREY8[:23, :31], "MONOCHROME2"),
        (DEEP * 16, "MONOCHROME2"),
        (DEEP.astype("i2") - 2000, "MONOCHROME2"),
        (DEEP, "MONOCHROME1"),
    ],
)
def test_a_dicom_comes_back_as_itself_and_derived(pixels, kind):
    header = {"PatientName": "Test", "RescaleIntercept": -1024, "SeriesInstanceUID": "1.2"}
    source = dicom(pixels, kind, ImageType=["ORIGINAL", "PRIMARY", "AXIAL"], **header)
    assert converted(source, "out.dcm", np.fliplr) == ""
    out = pydicom.dcmread("out.dcm")
    np.testing.assert_array_equal(out.pixel_array, np.flip(pixels, -2 if kind == "RGB" else -1))
    assert (out.PhotometricInterpretation, out.PatientName, out.RescaleIntercept) == (
        kind,
        "Test",
        -1024,
    )
    assert (out.ImageType, "deblur" in out.DerivationDescription) == (
        ["DERIVED", "PRIMARY", "AXIAL"],
        True,
    )
    assert out.SOPInstanceUID == out.file_meta.MediaStorageSOPInstanceUID != "1.2.3"
    assert out.SourceImageSequence[0].ReferencedSOPInstanceUID == "1.2.3"
    converted(source, "other.dcm")
    other = pydicom.dcmread("other.dcm")
    assert other.SeriesInstanceUID == out.SeriesInstanceUID != "1.2"
    assert other.SOPInstanceUID != out.SOPInstanceUID


def test_a_dicom_keeps_within_its_bits():
    converted(dicom(DEEP, bits=12), "out.dcm", lambda page: page * 2)
    np.testing.assert_array_equal(pydicom.dcmread("out.dcm").pixel_array, (DEEP * 2).clip(0, 4095))


def test_another_format_shows_a_dicom_as_a_viewer_would():
    assert "DICOM header" in converted(dicom(DEEP, "MONOCHROME1", 12), "out.png")
    np.testing.assert_array_equal(
        imagecodecs.imread("out.png"), np.rint((4095 - DEEP) / 4095 * 65535)
    )
    converted(dicom(DEEP, RescaleSlope=2, RescaleIntercept=-1024), "out.tif")
    np.testing.assert_array_equal(tifffile.imread("out.tif"), 2 * DEEP.astype(int) - 1024)
    table, palette = np.uint16([[i, 255 - i, i // 2] for i in range(256)]), {}
    for name, column in zip(("Red", "Green", "Blue"), 257 * table.T, strict=True):
        palette[f"{name}PaletteColorLookupTableDescriptor"] = [256, 0, 16]
        palette[f"{name}PaletteColorLookupTableData"] = column.astype("<u2").tobytes()
    converted(dicom(GREY8, "PALETTE COLOR", **palette), "out.dcm")
    np.testing.assert_array_equal(pydicom.dcmread("out.dcm").pixel_array, table[GREY8])


@pytest.mark.parametrize(
    ("syntax", "stream"),
    [
        (uid.JPEGLSLossless, imagecodecs.jpegls_encode(DEEP)),
        (uid.JPEGLosslessSV1, imagecodecs.jpeg8_encode(DEEP, lossless=True, bitspersample=12)),
        (
            uid.JPEG2000Lossless,
            imagecodecs.jpeg2k_encode(DEEP, 0, codecformat="j2k", bitspersample=12),
        ),
    ],
    ids=["JPEG-LS", "JPEG", "JPEG 2000"],
)
def test_a_compressed_dicom_is_read(syntax, stream):
    np.testing.assert_array_equal(read(dicom(DEEP, bits=12, coded=(syntax, stream))).pages, [DEEP])


def test_no_dicom_is_made_up():
    with pytest.raises(InputError, match="only a DICOM file has the header"):
        converted(by_pillow("PNG"), "out.dcm")


def test_a_fits_comes_back_with_all_its_units():
    table = fits.BinTableHDU.from_columns([fits.Column("x", "E", array=[1.5])])
    units = [fits.PrimaryHDU(DEEP, fits.Header({"OBJECT": "M 31", "DATAMAX": 4095})), table]
    units += [fits.ImageHDU(np.arange(5.0)), fits.ImageHDU(np.stack([GREY] * 3), name="SCI")]
    units += [fits.ImageHDU(GREY8, name="DQ"), fits.CompImageHDU(DEEP.astype("i4"))]
    source = written(fits.HDUList(units).writeto, checksum=True)
    assert converted(source, "out.fits", lambda page: page * 2).endswith("not DQ, COMPRESSED_IMAGE")
    with fits.open("out.fits", checksum=True) as out:
        assert (out[0].header["OBJECT"], out[0].header["DATAMAX"]) == ("M 31", 8190)
        assert "deblur" in str(out[0].header["HISTORY"])
        assert (out[0].data.dtype, out[1].data["x"][0]) == (np.uint16, 1.5)
        wanted = {0: 2 * DEEP, 2: np.arange(5), 3: [2 * GREY] * 3, 4: GREY8, 5: DEEP}
        for index, pixels in wanted.items():
            np.testing.assert_array_equal(out[index].data, pixels)


def test_the_first_row_of_a_fits_is_the_bottom_one():
    converted(written(fits.writeto, GREY8[::-1]), "out.png")
    np.testing.assert_array_equal(imagecodecs.imread("out.png"), GREY8)
    converted(by_pillow("PNG", GREY8), "out.fits")
    np.testing.assert_array_equal(fits.getdata("out.fits"), GREY8[::-1])
    converted(written(fits.writeto, GREY8, fits.Header({"ROWORDER": "TOP-DOWN"})), "out.png")
    np.testing.assert_array_equal(imagecodecs.imread("out.png"), GREY8)


def test_a_kernel_follows_the_rows_of_a_fits_as_they_are_stored():
    fits.writeto("a.fits", np.eye(24, 32, dtype="f"))
    np.save("k.npy", taps := np.triu(np.ones((3, 3))) / 6)
    assert main(["a.fits", "--kernel", "k.npy", "--save-kernel", "k.fits"]) == 0
    assert main(["a.fits", "--kernel", "k.fits", "-o", "b.fits"]) == 0
    np.testing.assert_allclose(fits.getdata("k.fits"), taps * 6 * 65535)
    np.testing.assert_allclose(fits.getdata("a_deblurred.fits"), fits.getdata("b.fits"), atol=1e-3)


def test_a_bayer_mosaic_is_refused_by_name():
    with pytest.raises(InputError, match=r"Bayer mosaic \(RGGB\)"):
        read(written(fits.writeto, DEEP, fits.Header({"BAYERPAT": "RGGB"})))


@pytest.mark.parametrize("form", ["jp2", "j2k"])
@pytest.mark.parametrize("bits", [8, 12, 16])
def test_jpeg_2000_keeps_its_depth(form, bits):
    pixels = np.rint(RGB * (2**bits - 1)).astype("u1" if bits == 8 else "u2")
    (page,) = read(imagecodecs.jpeg2k_encode(pixels, 0, codecformat=form, bitspersample=bits)).pages
    np.testing.assert_allclose(page / np.iinfo(pixels.dtype).max, RGB, atol=2.0**-bits)


@pytest.mark.parametrize(("kind", "page"), [("gray", GREY), ("rgb", RGB)])
def test_an_animated_png_keeps_its_frames_and_its_depth(kind, page):
    frames = np.rint(65535 * np.stack([page, page[::-1], 1 - page])).astype("u2")
    assert converted(imagecodecs.apng_encode(frames, photometric=kind, delay=70), "out.png") == ""
    np.testing.assert_array_equal(imagecodecs.apng_decode(Path("out.png").read_bytes()), frames)
    assert read_picture(Path("out.png")).durations == [70] * 3


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        *product(["RGB", "RGBA", "P"], [{}, {"blend": 1}, {"default_image": True}]),
        *product(["RGB", "RGBA"], [{"disposal": 1}]),  # Pillow cannot write this with a palette
    ],
)
def test_the_frames_of_a_png_are_composed_as_pillow_composes_them(mode, options):
    first = Image.fromarray(RGB8).quantize(16).convert(mode)
    rest = [first.copy(), first.copy()]
    for step, frame in enumerate(rest):
        frame.paste(first.crop((0, 0, 6, 6)), (9 + 9 * step, 9))
    data = written(first.save, "PNG", save_all=True, append_images=rest, **options)
    frames = ImageSequence.all_frames(Image.open(io.BytesIO(data)))["default_image" in options :]
    pages = [page[..., :3] for page in read(data).pages]
    np.testing.assert_array_equal(pages, [np.asarray(each.convert("RGB")) for each in frames])


def test_an_animated_avif_gives_its_first_frame():
    picture = read(animated("AVIF"))
    assert np.abs(picture.pages[0] / 255 - RGB).mean() < 0.02
    assert "film" in picture.notes[0]


def test_premultiplied_alpha_keeps_its_brightness():
    converted(heic("RGBa", np.full((24, 32, 4), (100, 100, 100, 128), "u1"), quality=-1), "out.png")
    np.testing.assert_allclose(imagecodecs.imread("out.png")[9, 9], (199, 199, 199, 128), atol=3)


def test_a_photoshop_file_is_read_unless_it_is_deep():
    np.testing.assert_array_equal(read(psd()).pages, [RGB8])
    with pytest.raises(InputError, match="over 8 bits"):
        read(psd(RGB8.astype(">u2")))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_dng_is_cropped_and_then_turned(orientation):
    (whole,) = read(dng()).pages
    crop = (50719, "2I", 2, (8, 1, 12, 2)), (50720, "H", 2, (100, 80)), (274, "H", 1, orientation)
    wanted = Image.fromarray(whole[6:86, 8:108, 1])
    wanted.getexif()[274] = orientation
    np.testing.assert_array_equal(
        read(dng(*crop)).pages[0][..., 1], ImageOps.exif_transpose(wanted)
    )


@pytest.mark.parametrize("dtype", ["f4", "i2", "u2"])
def test_measured_values_keep_their_meaning_where_the_least_is_white(dtype):
    pixels = np.where(GREY < 0.1, 9, 100 + 500 * GREY).astype(dtype)
    source = written(
        tifffile.imwrite, pixels, photometric="miniswhite", extratags=[(42113, "s", 0, "9")]
    )
    converted(source, "out.tif")
    with tifffile.TiffFile("out.tif") as out:
        assert out.pages[0].photometric == tifffile.PHOTOMETRIC.MINISWHITE
        np.testing.assert_array_equal(out.asarray(), pixels)
    converted(source, "out.png")
    assert np.corrcoef(imagecodecs.imread("out.png")[GREY > 0.1], GREY[GREY > 0.1])[0, 1] < -0.99


def test_each_page_of_a_tiff_keeps_its_profile():
    profiles = [Colour(1, 13).profile(grey=False), None, Colour(12, 13).profile(grey=False)]
    for each in profiles:
        tifffile.imwrite("a.tif", RGB8, iccprofile=each, metadata=None, append=True)
    converted(Path("a.tif").read_bytes(), "out.tif")
    with tifffile.TiffFile("out.tif") as out:
        assert [page.iccprofile for page in out.pages] == profiles
    assert "a profile for each page" in converted(Path("a.tif").read_bytes(), "out.webp")


def test_an_iptc_record_goes_along_with_photoshops_other_resources():
    record, digest = b"\x1c\x02\x74\x00\x04Mine", b"8BIM\x04\x25\0\0\0\0\0\x10" + bytes(16)
    tags = [(33723, 7, len(record), record), (34377, 1, len(digest), digest)]
    converted(written(tifffile.imwrite, RGB8, extratags=tags), "out.jpg")
    assert all(each in Path("out.jpg").read_bytes() for each in (record, digest))


@pytest.mark.parametrize("suffix", [".png", ".jxl", ".jpg", ".avif", ".bmp"])
@pytest.mark.parametrize(
    "colour",
    [
        *(Colour(1, transfer) for transfer in (4, 7, 9, 11, 12, 16, 17)),
        *(Colour(primaries, 13) for primaries in (4, 10, 22)),
        Colour(transfer=16, chromaticities=Colour(12).xy),
        Colour(gamma=0.5),
    ],
)
def test_a_colour_keeps_its_meaning_or_gets_a_warning(colour, suffix):
    losses = write_picture(Path("out" + suffix), Picture([RGB8], colour=colour))
    found, wanted = read_picture(Path("out" + suffix)), colour.plain
    named = found.colour and found.colour.plain
    same = (
        named
        and (named.transfer == wanted.transfer or wanted.gamma)
        and (named.gamma or 0) == pytest.approx(wanted.gamma or 0, 1e-4)
        and named.xy == pytest.approx(wanted.xy, abs=1e-4)
    )
    profiled = found.icc is not None and found.icc == colour.profile(grey=False)
    assert bool(same or profiled) != any("colour space" in each for each in losses)


@pytest.mark.parametrize("name", ["JPEG", "WEBP", "TIFF"])
def test_an_orientation_may_stand_in_xmp_alone(name):
    packet = XMP % b'tiff:Orientation="6">'
    picture = read(by_pillow(name, xmp=packet, tiffinfo={700: packet}, lossless=True))
    assert np.abs(picture.pages[0] / 255 - np.rot90(RGB, -1)).mean() < 0.02
    assert b'Orientation="1"' in picture.xmp


@pytest.mark.parametrize("orientation", range(1, 9))
def test_faces_and_the_thumbnail_turn_with_the_pixels(orientation):
    pixels = np.zeros((40, 80), "u1")
    pixels[4:12, 16:40] = 255
    regions = (
        b'><mwg-rs:Regions><mwg-rs:AppliedToDimensions stDim:w="80" stDim:h="40"/>'
        b'<mwg-rs:Area stArea:x="0.35" stArea:y="0.2"><stArea:w>0.3</stArea:w>'
        b"<stArea:h>0.2</stArea:h></mwg-rs:Area></mwg-rs:Regions>"
        b"<MPReg:Rectangle>0.2, 0.1, 0.3, 0.2</MPReg:Rectangle>"
    )
    exif = exif_with_thumbnail(orientation, by_pillow("JPEG", np.dstack([pixels] * 3)))
    picture = read(by_pillow("JPEG", pixels, exif=exif, xmp=XMP % regions, quality=95))
    (page,), text = picture.pages, picture.xmp.decode().partition("<mwg-rs:Regions>")[2]
    face = np.argwhere(page > 128)[:, ::-1]
    corner, sides = (each / page.shape[::-1] for each in (face.min(0), np.ptp(face, axis=0) + 1))
    wanted = [*page.shape[::-1], *(corner + sides / 2), *sides, *corner, *sides]
    np.testing.assert_allclose(list(map(float, re.findall(r"[\d.]+", text))), wanted, atol=1e-6)
    thumbnail = np.asarray(Image.open(io.BytesIO(picture.exif[56:])))[..., 1]
    assert (np.abs(thumbnail / 255 - page / 255).mean() < 0.02, picture.notes) == (True, [])


def test_what_cannot_be_turned_is_dropped_with_a_warning():
    area = b'<mwg-rs:Area stArea:x="9" stArea:y="9" stArea:unit="pixel"/>'
    regions = b"><mwg-rs:Regions>%s</mwg-rs:Regions>" % area
    picture = read(by_pillow("JPEG", exif=exif_with_thumbnail(6, b"no JPEG"), xmp=XMP % regions))
    assert (b"mwg-rs:Area" in picture.xmp, picture.exif[22:26]) == (False, bytes(4))
    assert [note.split()[1] for note in picture.notes] == ["thumbnail", "face"]


def item(**elements):
    (made := pydicom.Dataset()).update(elements)
    return made


def rescale(slope, intercept):
    values = item(RescaleSlope=slope, RescaleIntercept=intercept)
    return item(PixelValueTransformationSequence=[values])


def test_an_enhanced_dicom_has_its_rescales_and_its_frame_type_in_its_groups():
    shared = rescale(1, -1024)
    shared.CTImageFrameTypeSequence = [item(FrameType=["ORIGINAL", "PRIMARY"])]
    groups = {"PerFrameFunctionalGroupsSequence": [item(), rescale(2, 5)]}
    source = dicom(np.stack([DEEP] * 2), SharedFunctionalGroupsSequence=[shared], **groups)
    converted(source, "out.tif"), converted(source, "out.dcm")
    np.testing.assert_array_equal(tifffile.imread("out.tif"), [DEEP - 1024.0, 2 * DEEP + 5])
    (group,) = pydicom.dcmread("out.dcm").SharedFunctionalGroupsSequence
    assert group.CTImageFrameTypeSequence[0].FrameType == ["DERIVED", "PRIMARY"]


@pytest.mark.parametrize(
    ("window", "wanted"),
    [({}, GREY), ({"WindowCenter": [1024, 9], "WindowWidth": [2048, 9]}, (2 * GREY).clip(0, 1))],
)
def test_a_dicom_is_as_bright_in_eight_bits_as_in_a_viewer(window, wanted):
    converted(dicom(DEEP, bits=12, **window), "out.bmp")
    np.testing.assert_allclose(imagecodecs.imread("out.bmp"), 255 * wanted, atol=1)


def test_a_dicoms_whole_range_of_padding_is_a_hole():
    file = pydicom.dcmread(io.BytesIO(dicom(DEEP)))
    file.add_new("PixelPaddingValue", "US", 500), file.add_new("PixelPaddingRangeLimit", "US", 0)
    (page,) = read(written(file.save_as)).masked_pages()
    np.testing.assert_array_equal(page.mask, DEEP <= 500)


def test_a_series_stays_one_and_other_settings_make_another():
    Path("in").mkdir()
    Path("in/dose.dcm").write_bytes(dicom(DEEP, SOPClassUID=uid.RTDoseStorage))
    for name, pixels in ("a", DEEP), ("b", 0 * DEEP):
        Path(f"in/{name}.dcm").write_bytes(dicom(pixels, SeriesInstanceUID="1.2"))
    series = []
    for folder, kernel in ("none", None), ("one", "disk:1"), ("two", "disk:2"), ("again", "disk:2"):
        *slices, dose = deblur_files("in", folder, kernel=kernel)
        assert (dose.status, "RT Dose" in dose.message) == ("skipped", True)
        (only,) = {pydicom.dcmread(each.output).SeriesInstanceUID for each in slices}
        series.append(only)
    assert (len({"1.2", *series}), series[2] == series[3]) == (4, True)


@pytest.mark.parametrize(
    ("names", "changed"),
    [
        (["SCI", "ERROR", "WCSDVARR", "SCI_MASK", "ANYTHING", ""], [1]),
        (["", ""], [1, 2]),
        (["WEIGHT", "CCD1", "CCD2"], [2, 3]),
        (["MOSAIC"], [1]),
    ],
)
def test_only_what_a_fits_calls_a_picture_is_changed(names, changed):
    units = [fits.PrimaryHDU(), *(fits.ImageHDU(GREY, name=name or None) for name in names)]
    converted(written(fits.HDUList(units).writeto), "out.fits", lambda page: page + 1)
    with fits.open("out.fits") as out:
        assert [n for n in range(1, len(out)) if (out[n].data != GREY).any()] == changed


def test_a_fits_that_calls_nothing_a_picture_is_refused():
    units = [fits.PrimaryHDU(), *(fits.ImageHDU(GREY, name=name) for name in ("ONE", "TWO"))]
    with pytest.raises(InputError, match=r"\(ONE, TWO\).*name those SCI"):
        read(written(fits.HDUList(units).writeto))


def test_a_fits_keeps_no_card_that_was_true_only_of_its_old_pixels():
    unit = fits.PrimaryHDU(DEEP.astype("i2"), fits.Header({"BLANK": 0}))
    unit.add_datasum()
    converted(written(unit.writeto), "out.fits", lambda page: page / 2)
    with fits.open("out.fits") as (out,):
        assert (out.verify_datasum(), "BLANK" in out.header) == (1, False)
        np.testing.assert_array_equal(out.data, np.where(DEEP, DEEP / 2, np.nan))


def test_floats_in_compressed_tiles_come_back_exactly(rng):
    new = rng.random(GREY.shape, "f4")
    converted(written(fits.CompImageHDU(GREY.astype("f")).writeto), "out.fits", lambda _: new)
    np.testing.assert_array_equal(fits.getdata("out.fits"), new)


@pytest.mark.parametrize("kind", ["fits", "dcm", "pgm"])
def test_a_size_over_the_limit_is_refused_from_the_header(kind):
    cards = {"SIMPLE": True, "BITPIX": 8, "NAXIS": 2, "NAXIS1": 6000, "NAXIS2": 6000}
    heads = {
        "fits": fits.Header(cards).tostring().encode(),
        "dcm": dicom(GREY8[:2, :2], Rows=6000, Columns=6000)[:-8]
        + (36_000_000).to_bytes(4, "little"),
        "pgm": b"P5 6000 6000 255\n",
    }
    Path("in").write_bytes(heads[kind])
    os.truncate("in", len(heads[kind]) + 36_000_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="36 megapixels"):
        read_picture(Path("in"), 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 18_000_000


@pytest.mark.parametrize(
    ("suffix", "library", "extra"),
    [("fits", "astropy", "fits"), ("dcm", "pydicom", "dicom"), ("heic", "pillow_heif", "heic")],
)
def test_a_missing_extra_is_named_before_any_work(monkeypatch, capsys, suffix, library, extra):
    Path("in").mkdir()
    Path(name := f"in/a.{suffix}").write_bytes(pictures()[suffix])
    Path("b.png").write_bytes(by_pillow("PNG"))
    monkeypatch.setitem(sys.modules, library, None)
    remedy = f"needs the {extra} extra; run pip install {library.replace('_', '-')}"
    lines = {
        name: name,
        f"b.png --kernel {name}": name,
        f"b.png -o out.{suffix}": f"out.{suffix}",
        f"merge b.png b.png -o out.{suffix}": f"out.{suffix}",
        f"in -o out --format {suffix}": "",
        "basis in --rank 1": name,
    }
    if suffix != "dcm":  # which never holds a kernel
        lines[f"b.png --save-kernel k.{suffix}"] = f"k.{suffix}"
    for line, file in lines.items():
        assert main(line.split()) == 1, line
        (said,) = capsys.readouterr().err.splitlines()
        assert f"{file}: " in said, line
        assert said.endswith(remedy), line
    assert sorted(os.listdir()) == ["b.png", "in"]  # noqa: PTH208


def test_all_other_formats_work_without_astropy_and_pydicom():
    Path("in").mkdir()
    for name, data in (samples := pictures()).items():
        Path(f"in/{name}.{name}").write_bytes(data)
    script = (
        "import sys; sys.modules.update(astropy=None, pydicom=None); import deblur\n"
        "for each in deblur.deblur_files('in', 'out', kernel='disk:1', threads=1):\n"
        "    print(each.status, each.message)"
    )
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    failed = [line.split()[-1] for line in lines if not line.startswith("deblurred")]
    assert (len(lines), sorted(failed)) == (len(samples), ["astropy", "pydicom", "pydicom"])
