"""PNG. Pillow keeps only 8 bits of 16-bit colour, so the pixels go through libpng."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image

from deblur.io import _pillow
from deblur.io._picture import Picture, upright

_HEADER_END = 33
_XMP = b"XML:com.adobe.xmp\0"
_CARRIED = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"tEXt", b"zTXt", b"iTXt")


def read(path: Path, max_megapixels: float) -> Picture:
    with _pillow.open_header(path, max_megapixels) as image:
        if _pillow.frame_count(image) > 1:
            return _pillow.read(path, max_megapixels)
        info = dict(image.info)
    data = path.read_bytes()
    picture, exif = Picture([], info.get("icc_profile") or None), Image.Exif()
    picture.dpi = info["dpi"] if min(info.get("dpi", [0])) > 0 else None
    pixels = [data[:8]]
    for kind, body in _chunks(data):
        if kind in (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND"):
            pixels.append(_chunk(kind, body))
        elif kind == b"eXIf":
            exif.load(body)
        elif kind in _CARRIED and not body.startswith(_XMP):
            picture.png_chunks.append((kind, body))
    orientation = picture.set_tags(exif, info.get("xmp"))
    picture.pages.append(upright(np.asarray(imagecodecs.png_decode(b"".join(pixels))), orientation))
    return picture


def encode(picture: Picture) -> bytes:
    chunks = list(picture.png_chunks)
    if picture.icc:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.icc)))
    if picture.exif:
        chunks.append((b"eXIf", picture.exif.removeprefix(b"Exif\0\0")))
    if picture.xmp:
        chunks.append((b"iTXt", _XMP + bytes(4) + picture.xmp))
    if picture.dpi:
        chunks.append((b"pHYs", struct.pack(">IIB", *(round(d / 0.0254) for d in picture.dpi), 1)))
    data = imagecodecs.png_encode(np.ascontiguousarray(picture.pages[0]), level=3)
    return b"".join([data[:_HEADER_END], *(_chunk(*each) for each in chunks), data[_HEADER_END:]])


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at, kind = 8, b""
    while kind != b"IEND":
        length, kind = struct.unpack(">I4s", data[at : at + 8].ljust(8))
        body, end = data[at + 8 : at + 8 + length], at + 12 + length
        if end > len(data):
            raise EOFError("the PNG data ends early")
        if _chunk(kind, body) != data[at:end]:
            raise ValueError("a PNG checksum is wrong")
        yield kind, body
        at = end


def _chunk(kind: bytes, body: bytes) -> bytes:
    checksum = zlib.crc32(body, zlib.crc32(kind))
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", checksum)
