"""JPEG XL. It is written without loss."""

from typing import BinaryIO

import imagecodecs
import numpy as np

from deblur._errors import InputError
from deblur.io.codecs._boxes import box, boxes
from deblur.io.codecs._jxl_header import Header
from deblur.io.metadata import Colour
from deblur.io.picture import Picture, check_size, widen

_OF_THE_STORAGE = b"JXL ", b"ftyp", b"jxll", b"jxli", b"jbrd"
_MOST_INFLATED = 16_000_000


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    data, picture, pieces = source.read(), Picture([]), []
    for name, body in boxes(data) if data[0] == 0 else [(b"jxlc", data)]:
        if name == b"brob" and body[:4] in (b"Exif", b"xml "):
            name, body = body[:4], bytes(imagecodecs.brotli_decode(body[4:], out=_MOST_INFLATED))
        if name in (b"jxlc", b"jxlp"):
            pieces.append(body[4 * (name == b"jxlp") :])
        elif name == b"Exif":
            picture.exif = body[4 + int.from_bytes(body[:4]) :]
        elif name == b"xml ":
            picture.xmp = body
        elif name not in _OF_THE_STORAGE:
            picture.leave(
                "its HDR gain map" if name == b"jhgm" else f"its {name.decode('latin-1')!r} box"
            )
    header = Header(b"".join(pieces))
    check_size(header.pixels, max_megapixels)
    if header.extras not in ([], [0]):
        raise InputError("JPEG XL with channels besides alpha is not supported; save it as TIFF")
    page = np.asarray(imagecodecs.jpegxl_decode(data, index=0, numthreads=1))
    page = page[0] if page.ndim == 4 or (header.animated and len(page) == 1) else page
    picture.pages = [page if page.dtype.kind == "f" else widen(page, 2**header.depth - 1)]
    picture.colour, picture.bits = None if header.profiled else header.colour, header.depth
    if header.profiled:
        picture.notes.append("its ICC profile cannot be read, so the colours may shift")
    if header.animated:
        picture.leave("every frame but its first")
    return picture.mark_upright()  # the decoder has already turned the pixels


def encode(picture: Picture) -> bytes:
    page = np.ascontiguousarray(picture.pages[0])
    coded = imagecodecs.jpegxl_encode(
        page, lossless=True, effort=3, usecontainer=True, numthreads=1
    )
    parts = list(boxes(bytes(coded)))
    stream = b"".join(
        body[4 * (name == b"jxlp") :] for name, body in parts if name in (b"jxlc", b"jxlp")
    )
    tags = {b"Exif": picture.exif and bytes(4) + picture.exif, b"xml ": picture.xmp}
    return b"".join(
        [
            *(box(name, body) for name, body in parts if name in _OF_THE_STORAGE),
            *(box(name, body) for name, body in tags.items() if body),
            box(b"jxlc", Header(stream).relabel(picture.colour or Colour())),
        ]
    )
