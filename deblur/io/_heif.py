"""HEIC, through the optional pillow-heif."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from deblur._errors import InputError
from deblur.io._picture import Picture, channels, check_size


def library() -> Any:
    try:
        import pillow_heif
    except ImportError as error:
        raise InputError("HEIC needs the heic extra; run pip install pillow-heif") from error
    return pillow_heif


def read(path: Path, max_megapixels: float) -> Picture:
    file = library().open_heif(path, convert_hdr_to_8bit=False)
    check_size(file.size[0] * file.size[1], max_megapixels)
    picture, exif = Picture([np.array(file)], file.info.get("icc_profile")), Image.Exif()
    if file.info.get("exif"):
        exif.load(file.info["exif"])
    picture.set_tags(exif, file.info.get("xmp"))  # the decoder has already turned the pixels
    if len(file) > 1:
        picture.notes.append(f"only the primary picture of its {len(file)} was read")
    return picture


def encode(picture: Picture) -> bytes:
    page, buffer = picture.pages[0], io.BytesIO()
    mode = ("L", "LA", "RGB", "RGBA")[channels(page) - 1] + (";16" if page.itemsize == 2 else "")
    tags = {"icc_profile": picture.icc, "exif": picture.exif, "xmp": picture.xmp}
    tags = {key: value for key, value in tags.items() if value}
    library().encode(mode, page.shape[1::-1], page.tobytes(), buffer, quality=95, **tags)
    return buffer.getvalue()
