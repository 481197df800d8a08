"""HEIC, through the optional pillow-heif."""

import io
from typing import Any, BinaryIO

import numpy as np
import pillow_heif

from deblur.io.codecs._boxes import Container
from deblur.io.metadata import Colour
from deblur.io.picture import Picture, channels, check_size


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    data = source.read()
    file = pillow_heif.open_heif(data, convert_hdr_to_8bit=False)
    check_size(file.size[0] * file.size[1], max_megapixels)
    info = file.info
    picture = Picture([np.array(file)], info.get("icc_profile"), info.get("exif"), info.get("xmp"))
    picture.bits = info.get("bit_depth", 16)
    picture.premultiplied = file.premultiplied_alpha
    Container(data).describe(picture)
    return picture.mark_upright()  # the decoder has already turned the pixels


def encode(picture: Picture) -> bytes:
    page, buffer = picture.pages[0], io.BytesIO()
    mode = ("L", "LA", "RGB", "RGBA")[channels(page) - 1] + (";16" if page.itemsize == 2 else "")
    exif = picture.exif and b"Exif\0\0" + picture.exif
    tags: dict[str, Any] = {"icc_profile": picture.icc, "exif": exif, "xmp": picture.xmp}
    tags = {key: value for key, value in tags.items() if value}
    # Left to itself the library labels every picture sRGB.
    colour = picture.colour or Colour()
    tags |= {"color_primaries": colour.primaries, "transfer_characteristics": colour.transfer}
    tags |= {"save_nclx_profile": True, "matrix_coefficients": 6, "full_range_flag": 1}
    pillow_heif.encode(
        mode, page.shape[1::-1], page.tobytes(), buffer, quality=picture.quality or 95, **tags
    )
    return buffer.getvalue()
