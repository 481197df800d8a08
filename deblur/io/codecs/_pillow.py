"""Pillow: BMP and GIF, the pixels of some other formats, and writing WebP."""

import io
import struct
from importlib import import_module
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io.picture import Picture, check_size, has_alpha


def open_image(file: BinaryIO, plugin: str, max_megapixels: float) -> Image.Image:
    """Open a file under our own size limit, with a plugin of Pillow's such as "Bmp".

    `Image.open` would apply Pillow's limit, which can only be raised for the whole process.
    """
    file.seek(0)
    module = import_module(f"PIL.{plugin}ImagePlugin")
    try:
        image: Image.Image = getattr(module, f"{plugin}ImageFile")(file)
    except Image.DecompressionBombError as error:  # some plugins check it themselves
        raise InputError("it is too large for Pillow; save it as a TIFF") from error
    frames = 1 if plugin == "Psd" else getattr(image, "n_frames", 1)  # those are layers
    check_size(image.width * image.height * frames, max_megapixels)
    return image


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    head, picture = source.read(74), Picture([])
    plugin = {b"B": "Bmp", b"G": "Gif", b"P": "Ppm"}[head[:1]]
    if plugin == "Gif":
        source = io.BytesIO(_prepare_gif(bytearray(head + source.read()), picture, max_megapixels))
    elif plugin == "Bmp" and head[14] > 100 and head[70:] in (b"DEBM", b"KNIL"):
        picture.leave("its ICC profile")
    add_frames(source, plugin, picture, max_megapixels)
    return picture


def add_frames(file: BinaryIO, plugin: str, picture: Picture, max_megapixels: float) -> None:
    """Decode every frame, and take their timing and their resolution."""
    try:
        with open_image(file, plugin, max_megapixels) as image:
            info, durations = dict(image.info), []
            for index in range(getattr(image, "n_frames", 1)):
                image.seek(index)
                picture.pages.append(pixels_of(image, picture))
                durations.append(image.info.get("duration", 0))
    except Image.DecompressionBombError as error:  # its plugins for animations check this too
        raise InputError("its frames are too large for Pillow; save them as a TIFF") from error
    picture.durations, picture.loop = durations if len(durations) > 1 else None, info.get("loop")
    if min(dpi := info.get("dpi") or (0, 0)) > 0:
        picture.dpi = float(dpi[0]), float(dpi[1])


def _prepare_gif(data: bytearray, picture: Picture, max_megapixels: float) -> bytearray:
    """Take its comments, and check its size. A later frame may be larger than the first."""

    def palette(flags: int) -> int:
        return (6 << flags % 8) * (flags >= 128)

    cols, rows, flags = struct.unpack_from("<HHB", data, 6)
    at, frames, control = 13 + palette(flags), 0, 0
    while (kind := bytes(data[at : at + 2]))[:1] in (b"!", b","):
        if kind[:1] == b",":
            left, top, width, height, flags = struct.unpack_from("<4HB", data, at + 1)
            cols, rows, frames = max(cols, left + width), max(rows, top + height), frames + 1
            check_size(cols * rows * frames, max_megapixels)
            at += 9 + palette(flags)
        elif kind == b"!\xf9" and not frames:
            control = at + 3
        at, blocks = at + 2, []
        while data[at]:
            blocks.append(data[at + 1 : at + 1 + data[at]])
            at += 1 + data[at]
        at += 1
        if kind == b"!\xfe":
            picture.comments.append(b"".join(blocks))
        elif kind == b"!\xff" and blocks and not blocks[0].startswith(b"NETSCAPE"):
            picture.leave(f"its {blocks[0].decode('latin-1')!r} extension")
    if frames == 1 and control:  # Pillow applies its own size limit to a frame that is disposed of
        data[control] &= 0b11100011
    return data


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
