"""WebP. A still is decoded by libwebp, since Pillow's reader has a size limit of its own."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np

from deblur.io.codecs import _pillow
from deblur.io.picture import Picture, check_size

_PIXELS = b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF"
_TAGS = {b"ICCP": "icc", b"EXIF": "exif", b"XMP ": "xmp"}


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    data, picture, frames = source.read(), Picture([]), 0
    for name, body in _chunks(data):
        frames += name == b"ANMF"
        if name in _TAGS:
            setattr(picture, _TAGS[name], getattr(picture, _TAGS[name]) or body or None)
        elif name not in _PIXELS:
            picture.leave(f"its {name.decode('latin-1')!r} chunk")
    check_size(_area(data) * max(frames, 1), max_megapixels)
    if frames:
        _pillow.add_frames(io.BytesIO(data), "WebP", picture, max_megapixels)
    else:
        picture.pages = [np.asarray(imagecodecs.webp_decode(data))]
    return picture.turn_upright()


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 12
    while at + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        yield name, data[at + 8 : at + 8 + size]
        at += 8 + size + size % 2


def _area(data: bytes) -> int:
    """Each kind of first chunk packs the sides in its own way."""
    kind, bits = data[12:16], int.from_bytes(data[20:30], "little")
    if kind == b"VP8X":
        return ((bits >> 32) % 2**24 + 1) * ((bits >> 56) + 1)
    if kind == b"VP8L":
        return ((bits >> 8) % 2**14 + 1) * ((bits >> 22) % 2**14 + 1)
    if kind == b"VP8 ":
        return (bits >> 48) % 2**14 * ((bits >> 64) % 2**14)
    raise ValueError("it has no WebP header")


def encode(picture: Picture) -> bytes:
    return _pillow.encode(picture, "WEBP")
