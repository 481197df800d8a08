"""The long tail of formats, which imageio opens for us and we do not write."""

from typing import BinaryIO

import numpy as np
from imageio import v3

from deblur._errors import InputError
from deblur.io.codecs import _pillow
from deblur.io.picture import Picture, formats


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    head, picture = source.read(formats.HEAD), Picture([])
    name = getattr(formats.by_signature(head), "name", "Targa")  # which alone has no signature
    if name == "Photoshop" and head[23] > 8:
        raise InputError("Photoshop files of over 8 bits are not supported; save it as a TIFF")
    if name == "SGI" and head[3] > 1:
        picture.notes.append("its 16 bits were read as 8")
    with _pillow.opened(source, max_megapixels) as image:
        picture.icc = image.info.get("icc_profile")
        # imageio would ask a Photoshop file for a frame 0, and they count from 1.
        if name == "Photoshop" or image.mode in ("CMYK", "LAB", "1", "P"):
            picture.pages = [_pillow.pixels_of(image, picture)]
        else:
            source.seek(0)
            picture.pages = [np.asarray(v3.imread(source.read(), plugin="pillow", index=0))]
    picture.notes.append(
        f"{name} cannot be written back, so all but its pixels stays in the original only"
    )
    return picture
