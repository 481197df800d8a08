"""Whatever a photograph's file holds is carried over, or named in a warning."""

import io
import struct
import sys
import zlib

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from files import write_picture
from PIL import Image, ImageCms

from deblur import InputError
from deblur.io import Picture, check_output, read_picture
from deblur.io.codecs import _png
from deblur.io.metadata import Colour
from deblur.io.metadata.exif import upright

PAGE = np.dstack(list(np.mgrid[40:200:5, 30:222:4, :1][..., 0] + 20)).astype("u1")
OWNER, NOTE = "© Bäckerei Süd\0".encode(), b"a maker's note, with offsets"
IPTC = b"8BIM\4\4\0\0\0\0\0\x0c\x1c\2\x78\0\7caption"
RDF = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF><rdf:Description %s/></rdf:RDF></x:xmpmeta>'


def camera_exif(orientation=1):
    exif = Image.Exif()
    exif.update({274: orientation, 33432: "x" * (len(OWNER) - 1)})
    exif[34665] = {37500: NOTE, 40962: 48, 40963: 32}
    return exif.tobytes()[6:].replace(b"x" * (len(OWNER) - 1) + b"\0", OWNER)


def segment(marker, body):
    return struct.pack(">BBH", 255, marker, len(body) + 2) + body


def jpeg(*segments):
    Image.fromarray(PAGE).save(file := io.BytesIO(), "JPEG")
    return file.getvalue()[:2] + b"".join(segments) + file.getvalue()[2:]


def png(*chunks, after=()):
    data = imagecodecs.png_encode(PAGE)
    early, late = (b"".join(_png._chunk(*each) for each in part) for part in (chunks, after))
    return data[:33] + early + data[33:-12] + late + data[-12:]


@pytest.fixture
def convert(tmp_path):
    """Gives the output's bytes, the picture that they hold, and the warnings."""

    def convert(data, suffix):
        (tmp_path / "in").write_bytes(data)
        picture, target = read_picture(tmp_path / "in"), tmp_path / f"out{suffix}"
        check_output(target, picture)
        warnings = picture.notes + write_picture(target, picture)
        return target.read_bytes(), read_picture(target), " ".join(warnings)

    return convert


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".webp", ".avif", ".heic", ".jxl", ".tif"])
def test_exif_keeps_its_bytes_but_for_orientation_and_size(convert, suffix):
    before = camera_exif(6)
    _, found, _ = convert(jpeg(segment(0xE1, b"Exif\0\0" + before)), suffix)
    assert found.pages[0].shape == (48, 32, 3)
    assert OWNER in found.exif
    assert found.exif.index(NOTE) == before.index(NOTE)
    (exif := Image.Exif()).load(found.exif)
    assert (exif.get(274, 1), exif.get_ifd(34665)[40962], exif.get_ifd(34665)[40963]) == (1, 32, 48)
    if suffix != ".tif":
        assert sum(a != b for a, b in zip(before, found.exif, strict=True)) == 3


@pytest.mark.parametrize("cut", range(0, 120, 7))
def test_damaged_exif_is_carried_all_the_same(cut):
    assert len(upright(camera_exif()[:cut], (3, 4))) == len(camera_exif()[:cut])


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".webp"])
def test_iptc_and_comments_survive_or_are_named(convert, suffix):
    source = jpeg(segment(0xED, b"Photoshop 3.0\0" + IPTC), segment(0xFE, "süß".encode()))
    data, _, warnings = convert(source, suffix)
    if suffix == ".webp":
        assert "IPTC" in warnings
        assert "comment" in warnings
    else:
        assert ("süß".encode() in data, warnings) == (True, "")
        hexed = suffix == ".png" and Image.open(io.BytesIO(data)).text["Raw profile type iptc"]
        assert IPTC.hex() in hexed if hexed else IPTC in data


def test_xmp_may_be_long_or_late(convert):
    xmp = RDF % (b'dc:rights="' + b"long " * 30000 + b'"')
    late = png(after=[(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + xmp)])
    data, found, warnings = convert(late, ".jpg")
    assert (found.extended_xmp, warnings) == (xmp, "")
    assert convert(data, ".jpg")[0].count(b"long ") == data.count(b"long ")
    merged = convert(data, ".png")[1].xmp
    assert (merged.count(b"long "), b"HasExtendedXMP" in merged) == (30000, False)


def test_a_film_stays_in_a_jpeg_and_nothing_points_at_it_elsewhere(convert):
    xmp = b"http://ns.adobe.com/xap/1.0/\0" + RDF % b'GCamera:MotionPhoto="1" dc:a="b"'
    source = jpeg(segment(0xE1, xmp)) + b"\0\0\0\x18ftypmp42 film"
    data, found, warnings = convert(source, ".jpg")
    assert (data.endswith(b"mp42 film"), b"MotionPhoto" in found.xmp, warnings) == (True, True, "")
    _, found, warnings = convert(source, ".png")
    assert (found.xmp, "film" in warnings) == (RDF % b'dc:a="b"', True)


def test_a_second_picture_is_named(convert):
    image, file = Image.fromarray(PAGE), io.BytesIO()
    image.save(file, "MPO", save_all=True, append_images=[image])
    data, _, warnings = convert(file.getvalue(), ".jpg")
    assert ("second picture" in warnings, b"MPF\0" in data) == (True, False)


@pytest.mark.parametrize("suffix", [".png", ".avif", ".heic", ".jxl"])
@pytest.mark.parametrize("codes", [(12, 13), (9, 16), (9, 18)])
def test_coded_colour_is_kept(convert, suffix, codes):
    data, found, warnings = convert(png((b"cICP", bytes([*codes, 0, 1]))), suffix)
    assert (found.colour, warnings) == (Colour(*codes), "")
    assert np.abs(found.pages[0].astype(int) - PAGE).mean() < 2
    if suffix == ".heic":
        nclx = pillow_heif.open_heif(io.BytesIO(data)).info["nclx_profile"]
        assert (nclx["color_primaries"], nclx["transfer_characteristics"]) == codes


@pytest.mark.parametrize("suffix", [".png", ".jxl"])
def test_a_plain_gamma_is_kept(convert, suffix):
    xy = 31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000
    source = png((b"gAMA", struct.pack(">I", 55556)), (b"cHRM", struct.pack(">8I", *xy)))
    _, found, _ = convert(source, suffix)
    assert found.colour.gamma == pytest.approx(1.8, 1e-4)
    np.testing.assert_allclose(found.colour.chromaticities, np.divide(xy, 1e5))
    np.testing.assert_array_equal(found.pages[0], PAGE)


@pytest.mark.parametrize(
    ("chunk", "given", "shown"),
    [
        ((b"gAMA", struct.pack(">I", 100000)), (55, 55, 55), (128, 128, 128)),
        ((b"cICP", bytes([12, 13, 0, 1])), (234, 51, 35), (255, 0, 0)),  # sRGB's red, in P3
    ],
)
def test_colour_becomes_a_profile_where_numbers_have_no_place(convert, chunk, given, shown):
    profile = io.BytesIO(convert(png(chunk), ".jpg")[1].icc)
    image = Image.new("RGB", (1, 1), given)
    converted = ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB"))
    np.testing.assert_allclose(converted.getpixel((0, 0)), shown, atol=4)


@pytest.mark.parametrize("grey", [False, True])
def test_a_profile_does_not_depend_on_the_clock(grey):
    assert struct.unpack_from(">6H", Colour(12, 13).profile(grey=grey), 24) == (2000, 1, 1, 0, 0, 0)


@pytest.mark.parametrize("xy", [(0, 0, *Colour(1).xy[2:]), (0.3,) * 8])
def test_chromaticities_that_mean_nothing_give_no_profile(xy):
    assert Colour(chromaticities=xy).profile(grey=False) is None


def test_colour_that_cannot_be_kept_is_told(convert):
    assert "colour space" in convert(png((b"cICP", bytes([9, 16, 0, 1]))), ".jpg")[2]
    wide = Colour(12, 13).profile(grey=False)
    with pytest.raises(InputError, match="would say sRGB"):
        convert(png((b"iCCP", b"p\0\0" + zlib.compress(wide))), ".jxl")


@pytest.mark.parametrize("suffix", [".avif", ".jxl"])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_avif_and_jpeg_xl_keep_depth_and_alpha(tmp_path, suffix, channels):
    page = np.dstack([PAGE, PAGE])[..., :channels].squeeze() * np.uint16(257)
    icc = Colour(12, 13).profile(grey=channels == 1) if suffix == ".avif" else None
    write_picture(tmp_path / f"a{suffix}", Picture([page], icc, xmp=RDF))
    found = read_picture(tmp_path / f"a{suffix}")
    assert (found.icc, found.xmp, found.notes, found.pages[0].dtype) == (icc, RDF, [], np.uint16)
    assert np.abs(found.pages[0].astype(int) - page).mean() <= 300 * (suffix == ".avif")


def test_unknown_pieces_stay_at_home_and_are_named_abroad(convert):
    for source, home, abroad, word in (
        (png((b"myTh", b"secret")), ".png", ".jpg", "myTh"),
        (jpeg(segment(0xE9, b"secret")), ".jpg", ".png", "APP9"),
    ):
        assert b"secret" in convert(source, home)[0]
        assert word in convert(source, abroad)[2]


def test_valid_files_are_not_called_damaged(convert):
    profile = bytes(1_500_000)
    assert convert(png((b"iCCP", b"p\0\0" + zlib.compress(profile))), ".png")[1].icc == profile
    deep = imagecodecs.jpeg8_encode(PAGE[..., 0] * np.uint16(16), 98, bitspersample=12)
    np.testing.assert_allclose(convert(deep, ".png")[1].pages[0] / 256, PAGE[..., 0], atol=1)


def test_a_later_frame_of_a_gif_counts_toward_the_limit(tmp_path):
    frames, path = [Image.new("L", (8, 8), shade) for shade in (0, 255)], tmp_path / "a.gif"
    frames[0].save(path, save_all=True, append_images=frames[1:])
    head, _, tail = path.read_bytes().rpartition(b",\0\0\0\0")
    path.write_bytes(head + b"," + struct.pack("<HH", 3000, 3000) + tail)
    with pytest.raises(InputError, match="over the limit"):
        read_picture(path, 1)


def test_a_raw_file_is_never_read_as_its_preview(tmp_path, monkeypatch):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(PAGE, subifds=1)
        file.write(np.zeros((99, 99), "u2"), photometric="cfa")
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(InputError, match="RAW file needs the raw extra"):
        read_picture(tmp_path / "a.tif")


def test_real_files(convert, data_folder):
    def real(name, suffix):
        return convert((data_folder / "formats" / name).read_bytes(), suffix)

    _, found, warnings = real("ultraHDR.jpg", ".jpg")
    assert "gain map" in warnings
    assert not any(word in found.xmp for word in (b"GainMap", b"hdrgm:Version"))
    _, found, warnings = real("canon_eos_6d.dng", ".tif")
    assert (found.pages[0].shape, "linear" in warnings) == ((816, 1224, 3), True)
    assert b"Canon EOS 6D" in found.exif
