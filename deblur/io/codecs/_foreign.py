"""The long tail of formats, which Pillow opens for us and we do not write."""

from typing import BinaryIO

import numpy as np

from deblur._errors import InputError
from deblur.io.codecs import _pillow
from deblur.io.picture import Picture, formats

_PLUGINS = {"Photoshop": "Psd", "PFM": "Ppm", "Targa": "Tga"}  # the others have their format's name


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    head, picture = source.read(formats.HEAD), Picture([])
    name = getattr(formats.by_signature(head), "name", "Targa")  # which alone has no signature
    if name == "Photoshop" and head[23] > 8:
        raise InputError("Photoshop files of over 8 bits are not supported; save it as a TIFF")
    if name == "SGI" and head[3] > 1:
        picture.notes.append("its 16 bits were read as 8")
    with _pillow.open_image(source, _PLUGINS.get(name, name.title()), max_megapixels) as image:
        picture.icc = image.info.get("icc_profile")
        is_deep = image.mode in ("F", "I", "I;16")
        picture.pages = [np.array(image) if is_deep else _pillow.pixels_of(image, picture)]
    picture.notes.append(
        f"{name} cannot be written back, so all but its pixels stays in the original only"
    )
    return picture
