"""The formats that Pillow reads and writes: WebP, BMP and GIF, and the pixels of some others."""

import io
import struct
from collections.abc import Iterator
from threading import Lock
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from deblur._typing import Pixels
from deblur.io.picture import Picture, check_size, has_alpha

_LIMIT_LOCK = Lock()
_WEBP_CHUNKS = b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP "


def opened(file: BinaryIO, max_megapixels: float) -> Image.Image:
    """Open a file under our own size limit. Pillow's is global, so it is put back at once."""
    with _LIMIT_LOCK:
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            image = Image.open(file)
        finally:
            Image.MAX_IMAGE_PIXELS = limit
    try:
        frames = 1 if image.format == "PSD" else getattr(image, "n_frames", 1)  # those are layers
        check_size(image.width * image.height * frames, max_megapixels)
    except BaseException:
        image.close()
        raise
    return image


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    if source.read(1) in (b"B", b"P"):  # BMP and PNM are as large as their pixels
        opened(source, max_megapixels)
    source.seek(0)
    data, picture = source.read(), Picture([])
    if data.startswith(b"GIF"):
        _survey_gif(data, picture, max_megapixels)
    elif data.startswith(b"RIFF"):
        for name in _unknown_chunks(data):
            picture.leave(f"its {name!r} chunk")
    elif data.startswith(b"BM") and data[14] > 100 and data[70:74] in (b"DEBM", b"KNIL"):
        picture.leave("its ICC profile")
    info = _add_frames(data, picture, max_megapixels)
    picture.icc, picture.exif, picture.xmp = (
        info.get(key) or None for key in ("icc_profile", "exif", "xmp")
    )
    if min(dpi := info.get("dpi") or (0, 0)) > 0:
        picture.dpi = float(dpi[0]), float(dpi[1])
    return picture.turn_upright()


def _add_frames(data: bytes, picture: Picture, max_megapixels: float) -> dict[Any, Any]:
    """Decode every frame, and return what Pillow found beside them."""
    with opened(io.BytesIO(data), max_megapixels) as image:
        info, durations = dict(image.info), []
        for index in range(getattr(image, "n_frames", 1)):
            image.seek(index)
            picture.pages.append(pixels_of(image, picture))
            durations.append(image.info.get("duration", 0))
    picture.durations, picture.loop = durations if len(durations) > 1 else None, info.get("loop")
    return info


def _unknown_chunks(webp: bytes) -> Iterator[str]:
    at = 12
    while at + 8 <= len(webp):
        name, size = struct.unpack_from("<4sI", webp, at)
        if name not in _WEBP_CHUNKS:
            yield name.decode("latin-1")
        at += 8 + size + size % 2


def _survey_gif(data: bytes, picture: Picture, max_megapixels: float) -> None:
    """Take its comments, and check its size. A later frame may be larger than the first."""

    def palette(flags: int) -> int:
        return (6 << flags % 8) * (flags >= 128)

    cols, rows, flags = struct.unpack_from("<HHB", data, 6)
    at, frames = 13 + palette(flags), 0
    while (kind := data[at : at + 2])[:1] in (b"!", b","):
        if kind[:1] == b",":
            left, top, width, height, flags = struct.unpack_from("<4HB", data, at + 1)
            cols, rows, frames = max(cols, left + width), max(rows, top + height), frames + 1
            check_size(cols * rows * frames, max_megapixels)
            at += 9 + palette(flags)
        at, blocks = at + 2, []
        while data[at]:
            blocks.append(data[at + 1 : at + 1 + data[at]])
            at += 1 + data[at]
        at += 1
        if kind == b"!\xfe":
            picture.comments.append(b"".join(blocks))
        elif kind == b"!\xff" and blocks and not blocks[0].startswith(b"NETSCAPE"):
            picture.leave(f"its {blocks[0].decode('latin-1')!r} extension")


def pixels_of(image: Image.Image, picture: Picture) -> Pixels:
    """Grey or RGB, with any transparency as alpha."""
    if image.mode == "CMYK":
        return np.asarray(_from_inks(image, picture))
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    mode += "A" if image.has_transparency_data else ""
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _from_inks(image: Image.Image, picture: Picture) -> Image.Image:
    from PIL import ImageCms

    picture.notes.append("CMYK was converted to RGB")
    profile, picture.icc = picture.icc, None
    if profile:
        try:
            converted = _in_srgb(image, profile)
        except ImageCms.PyCMSError:
            picture.notes.append("its ICC profile does not describe CMYK and was dropped")
        else:
            picture.icc = converted.info.get("icc_profile")
            return converted
    return image.convert("RGB")


def _in_srgb(image: Image.Image, profile: bytes) -> Image.Image:
    """From CMYK, or from grey with or without alpha."""
    from PIL import ImageCms

    plain, srgb = (
        image if image.mode == "CMYK" else image.convert("L"),
        ImageCms.createProfile("sRGB"),
    )
    converted = (
        ImageCms.profileToProfile(plain, io.BytesIO(profile), srgb, outputMode="RGB") or plain
    )
    if image.has_transparency_data:
        converted.putalpha(image.getchannel("A"))
    return converted


def encode(picture: Picture, name: str) -> bytes:
    frames, icc = list(map(Image.fromarray, picture.pages)), picture.icc
    if icc and icc[16:20] == b"GRAY":  # a WebP is always RGB, which that does not describe
        frames = [_in_srgb(frame, icc) for frame in frames]
        icc = frames[0].info["icc_profile"]
    tags = {"icc_profile": icc, "exif": picture.exif, "xmp": picture.xmp}
    options: dict[str, Any] = {**tags, "dpi": picture.dpi, "loop": picture.loop}
    options = {key: value for key, value in options.items() if value is not None}
    first, *rest = frames
    if picture.comments:
        options["comment"] = b"\n".join(picture.comments)
    if name == "WEBP":
        options |= (
            {"quality": picture.quality} if picture.quality else {"lossless": True, "exact": True}
        )
    if name == "GIF" and has_alpha(picture.pages[0]):
        first, *rest = (frame.convert("RGBA") for frame in (first, *rest))
        options["disposal"] = 2
    if rest:
        options |= {"save_all": True, "append_images": rest, "duration": picture.durations or 100}
    buffer = io.BytesIO()
    first.save(buffer, name, **options)
    return buffer.getvalue()
