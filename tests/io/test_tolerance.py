"""A flaw beside a photograph's pixels costs no pixel, and what a file says is kept."""

import io
import struct
import zlib
from fractions import Fraction
from pathlib import Path

import av
import imagecodecs
import numpy as np
import pytest
import tifffile
from files import GREY8, RGB8, XMP, by_pillow, write_picture, written
from helpers import blurred, psnr, scene, to_bytes
from PIL import Image, ImageCms, PngImagePlugin
from scipy import ndimage

from deblur import InputError, deblur_files, deconvolve
from deblur.io import read_kernel, read_picture, read_video
from deblur.io.codecs._png import _chunk
from deblur.io.metadata import Colour

FILM = b"\0\0\0\x18ftypmp42" + np.random.default_rng(0).bytes(20_000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(data):
    return read_picture(Path("in"), data=bytes(data))


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("rest", [b"", bytes(8), FILM, FILM[12:]], ids=len)
def test_a_jpeg_needs_no_end_marker_but_needs_its_pixels(progressive, rest):
    whole = by_pillow("JPEG", to_bytes(scene(True, 64)), progressive=progressive)
    picture = read(whole[:-2] + rest)
    np.testing.assert_array_equal(picture.pages, read(whole).pages)
    write_picture(Path("out.jpg"), picture)
    assert Path("out.jpg").read_bytes().endswith(FILM) == (rest == FILM)
    with pytest.raises(InputError, match="cut short"):
        read(whole[:-100])


@pytest.mark.parametrize(
    "chunk",
    [
        _chunk(b"tEXt", b"Software\0an editor")[:-4] + b"\0\0\0\0",
        _chunk(b"iCCP", b"name\0\0not deflated"),
        _chunk(b"cHRM", b"short"),
        _chunk(b"iTXt", b"Comment\0"),
    ],
)
def test_a_damaged_chunk_of_a_png_costs_only_itself(chunk):
    whole = by_pillow("PNG")
    picture = read(whole[:33] + chunk + whole[33:])
    np.testing.assert_array_equal(picture.pages, [RGB8])
    assert [f"damaged {chunk[4:8].decode()}" in note for note in picture.notes] == [True]


def test_a_png_needs_no_end_but_needs_its_pixels():
    whole = by_pillow("PNG")
    np.testing.assert_array_equal(read(whole[:-12]).pages, [RGB8])
    for damaged in whole[:-30], whole[:-30] + b"x" + whole[-29:]:
        with pytest.raises(InputError, match="damaged or cut short"):
            read(damaged)


def test_exif_that_a_png_keeps_as_text_counts():
    (exif := Image.Exif()).update({274: 6, 306: "2020:05:01 12:00:00"})
    text = f"\nexif\n{len(exif.tobytes()):8}\n{exif.tobytes().hex(chr(10), -36)}\n"
    (info := PngImagePlugin.PngInfo()).add_text("Raw profile type exif", text, zip=True)
    write_picture(Path("out.jpg"), read(by_pillow("PNG", pnginfo=info)))
    with Image.open("out.jpg") as out:
        assert (out.size, dict(out.getexif())) == ((24, 32), {274: 1, 306: exif[306]})


@pytest.mark.parametrize(
    ("disposal", "third"), [(0, [100, 20, 140, 255]), (1, [0, 0, 0, 0]), (2, [200, 40, 40, 255])]
)
def test_the_frames_of_an_animated_png_are_blended_and_disposed_of(disposal, third):
    frames = [((200, 40, 40, 255), 0, 0), ((0, 0, 240, 128), disposal, 1), ((9, 9, 9, 0), 0, 1)]
    chunks = [
        (b"IHDR", struct.pack(">II5B", 1, 1, 8, 6, 0, 0, 0)),
        (b"acTL", struct.pack(">II", 3, 0)),
    ]
    for n, (pixel, *ways) in enumerate(frames):
        control = struct.pack(">5I2H2B", max(0, 2 * n - 1), 1, 1, 0, 0, 1, 10, *ways)
        stream = zlib.compress(bytes([0, *pixel]))
        chunks += [
            (b"fcTL", control),
            (b"fdAT", (2 * n).to_bytes(4) + stream) if n else (b"IDAT", stream),
        ]
    pages = read(b"\x89PNG\r\n\x1a\n" + b"".join(_chunk(*each) for each in chunks)).pages
    assert [page[0, 0].tolist() for page in pages[1:]] == [[100, 20, 140, 255], third]


def test_a_grey_profile_becomes_one_that_fits_a_webp():
    picture = read(by_pillow("PNG", GREY8, icc_profile=Colour(gamma=1.0).profile(grey=True)))
    write_picture(Path("out.webp"), picture)
    with Image.open("out.webp") as out:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(out.info["icc_profile"])).profile
        assert profile.xcolor_space == "RGB "
        np.testing.assert_allclose(
            np.asarray(out)[4:, :, 1], 255 * (GREY8[4:] / 255) ** (1 / 2.2), atol=4
        )


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("kind", "values"), [(5, (3127, 10000, 3290, 10000)), (10, (-1, 3))])
def test_a_tiffs_fractions_come_through(order, kind, values):
    tags = [(318, kind, len(values) // 2, values, True)]
    write_picture(
        Path("out.tif"), read(written(tifffile.imwrite, RGB8, extratags=tags, byteorder=order))
    )
    with tifffile.TiffFile("out.tif") as file:
        assert file.pages[0].tags[318].value == values


def test_a_jpeg_2000s_resolution_comes_through():
    data = bytearray(imagecodecs.jpeg2k_encode(RGB8, codecformat="jp2"))
    box = struct.pack(">I4sI4s4H2b", 26, b"res ", 18, b"resc", 150, 254, 300, 254, 4, 4)
    size = int.from_bytes(data[(at := data.index(b"jp2h") - 4) : at + 4])
    data[at + size : at + size], data[at : at + 4] = box, (size + len(box)).to_bytes(4)
    assert read(data).dpi == pytest.approx((300, 150))


@pytest.mark.parametrize("pixels", [RGB8, GREY8, RGB8.astype("u2") * 16])
def test_an_avifs_colour_counts_where_only_its_stream_gives_it(pixels):
    depth = {"bitspersample": 12} if pixels.itemsize > 1 else {}
    data = bytes(imagecodecs.avif_encode(pixels, primaries=9, transfer=16, numthreads=1, **depth))
    assert read(data.replace(b"colrnclx", b"colrnone")).colour == Colour(9, 16)


def video(**settings):
    with av.open("a.mp4", "w") as file:
        stream = file.add_stream("libx264", 25, {"crf": "4", "threads": "1"})
        stream.width, stream.height = 32, 24
        for key, value in settings.items():
            setattr(stream.codec_context, key, value)
        file.mux([*stream.encode(av.VideoFrame.from_ndarray(RGB8)), *stream.encode()])
    return Path("a.mp4")


@pytest.mark.parametrize(
    ("matrix", "turn"),
    [
        ((-1, 0, 0, 1), np.fliplr),
        ((1, 0, 0, -1), np.flipud),
        ((0, 1, -1, 0), lambda frame: np.rot90(frame, -1)),
        ((0, -1, 1, 0), np.rot90),
        ((0, 1, 1, 0), lambda frame: frame.swapaxes(0, 1)),
    ],
)
def test_a_video_is_turned_as_a_player_turns_it(matrix, turn):
    data, (a, b, c, d) = bytearray(video().read_bytes()), (each << 16 for each in matrix)
    struct.pack_into(">9i", data, data.rindex(b"tkhd") + 44, a, b, 0, c, d, 0, 0, 0, 1 << 30)
    Path("a.mp4").write_bytes(data)
    (frame,) = read_video(Path("a.mp4"), 1)
    assert psnr(frame.pages[0] / 255, turn(RGB8) / 255) > 30


def test_a_video_keeps_its_depth_its_curve_and_the_shape_of_its_pixels():
    hdr = {"pix_fmt": "yuv420p10le", "color_primaries": 9, "color_trc": 18}
    (frame,) = read_video(video(sample_aspect_ratio=Fraction(4, 3), **hdr), 1)
    assert (frame.pages[0].dtype, frame.colour) == (np.uint16, Colour(9, 18))
    assert frame.dpi[1] / frame.dpi[0] == pytest.approx(4 / 3)


def test_a_panorama_has_no_seam_where_its_edges_meet():
    sharp = np.roll(np.hstack([scene(side=96), scene(side=96)[:, ::-1]]), 50, 1)
    photo = to_bytes(ndimage.convolve1d(sharp, np.ones(9) / 9, mode="wrap"))
    about = (
        b'xmlns:G="http://ns.google.com/photos/1.0/panorama/" G:ProjectionType="equirectangular">'
    )
    (info := PngImagePlugin.PngInfo()).add_itxt("XML:com.adobe.xmp", (XMP % about).decode())
    Image.fromarray(photo).save("round.png", pnginfo=info)
    Image.fromarray(photo).save("flat.png")
    outcomes = deblur_files(["round.png", "flat.png"], kernel="motion:9,0")
    inland = np.roll(deconvolve(np.roll(photo, 96, 1), "motion:9,0"), -96, 1) / 255
    ours, plain = (imagecodecs.imread(each.output) / 255 - inland for each in outcomes)
    assert np.std(ours[:, [0, -1]]) < 0.5 * np.std(plain[:, [0, -1]])


@pytest.mark.parametrize(("black", "white"), [(-1, 1), (-128, 127), (-2.1, 2.6), (0, 1)])
def test_floats_keep_their_range(black, white):
    photo = blurred((1.4 * scene() - 0.2).clip(0, 1), np.eye(7) / 7)[0]
    result = deconvolve(black + (white - black) * photo, np.eye(7))
    assert (result.min(), result.max()) == pytest.approx((black, white), abs=1e-6)


def test_signed_floats_are_not_cut_off_at_zero_in_a_png():
    write_picture(Path("out.png"), read(written(tifffile.imwrite, GREY8 / 127.5 - 1)))
    np.testing.assert_allclose(imagecodecs.imread("out.png") / 257, GREY8, atol=0.01)


@pytest.mark.parametrize(
    "text", ["0\t300\t0\n300\t1,200\t300", '300,"1,200",300', "300;1.200;300", "5 1,200 5"]
)
def test_a_mark_that_may_part_thousands_is_not_guessed_at(text):
    Path("k.txt").write_text(text)
    with pytest.raises(InputError, match=r"has 1[.,]200, whose mark may part thousands"):
        read_kernel(Path("k.txt"))


@pytest.mark.parametrize(
    ("text", "taps"),
    [
        ("0,125;1,200;3", [0.125, 1.2, 3]),
        ("1.125 2 1.125", [1.125, 2, 1.125]),
        ("0;1,200;2,400", [0, 1.2, 2.4]),
        ("300;1\xa0200;12\u202f000,5", [300, 1200, 12000.5]),
        ("300\t1\xa0200\t300", [300, 1200, 300]),
        ("300\xa01\xa0200", [300, 1, 200]),
    ],
)
def test_marks_that_are_no_matter_of_doubt_are_read(text, taps):
    Path("k.txt").write_text(text)
    assert read_kernel(Path("k.txt"))[0].tolist() == [taps]
