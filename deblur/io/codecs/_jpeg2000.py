"""JPEG 2000, which is read only. Pillow would cut deep colour to 8 bits."""

import io
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from deblur._errors import InputError
from deblur.io.codecs import _pillow
from deblur.io.codecs._boxes import boxes
from deblur.io.picture import Picture, check_size, widen

_START = b"\xff\x4f\xff\x51"
_CMYK = b"\0\0\0\x0c"


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    data, picture = source.read(), Picture([])
    outer = {b"jp2c": data} if data.startswith(_START) else dict(boxes(data))
    header = dict(reversed(list(boxes(outer.get(b"jp2h", b"")))))
    right, bottom, left, top, count, depth = struct.unpack_from(">4I16xHB", outer[b"jp2c"], 8)
    check_size((right - left) * (bottom - top) * max(1, count - 3), max_megapixels)
    colour, picture.bits = header.get(b"colr", b"\1"), depth % 128 + 1
    picture.icc = colour[3:] if colour[0] > 1 else None
    if colour[3:] == _CMYK or b"pclr" in header:
        with _pillow.open_image(io.BytesIO(data), "Jpeg2K", max_megapixels) as image:
            picture.pages = [_pillow.pixels_of(image, picture)]
    else:
        pixels = np.asarray(imagecodecs.jpeg2k_decode(data, numthreads=1))
        if pixels.shape[:2] != (bottom - top, right - left):
            raise InputError("JPEG 2000 that is subsampled so is not supported; save it as TIFF")
        pixels = widen(pixels, 2**picture.bits - 1) if pixels.dtype.kind == "u" else pixels
        picture.pages = list(np.moveaxis(pixels, 2, 0)) if count > 4 else [pixels]
    for _, body in sorted(boxes(header.get(b"res ", b""))):  # that for display comes last
        picture.dpi = _dpi(body) or picture.dpi
    if outer.keys() & {b"uuid", b"xml ", b"asoc"}:
        picture.leave("its metadata")
    return picture


def _dpi(box: bytes) -> tuple[float, float] | None:
    """The box has pixels a metre, down and then across, as fractions and powers of ten."""
    *numbers, down_power, across_power = struct.unpack_from(">4H2b", box.ljust(10, b"\0"))
    if not all(numbers):
        return None
    down, across = 0.0254 * numbers[0] / numbers[1], 0.0254 * numbers[2] / numbers[3]
    return across * 10.0**across_power, down * 10.0**down_power
