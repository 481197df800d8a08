"""A camera's RAW file, developed in linear light through the optional rawpy."""

from pathlib import Path

import numpy as np

from deblur._errors import InputError
from deblur.io import _exif
from deblur.io._colour import LINEAR, Colour
from deblur.io._picture import Picture, check_size

_XMP = 700


def read(path: Path, max_megapixels: float) -> Picture:
    try:
        import rawpy
    except ImportError as error:
        raise InputError("a camera RAW file needs the raw extra; run pip install rawpy") from error
    with rawpy.RawPy() as raw:
        try:
            raw.open_file(str(path))
            check_size(raw.sizes.raw_height * raw.sizes.raw_width, max_megapixels)
            page = raw.postprocess(
                gamma=(1, 1), no_auto_bright=True, output_bps=16, use_camera_wb=True
            )
        except rawpy.LibRawFileUnsupportedError as error:
            raise InputError(
                "rawpy does not know this camera RAW file; export it as a 16-bit TIFF"
            ) from error
    picture = Picture([np.squeeze(page)], colour=Colour(1, LINEAR), linear=True)
    picture.notes.append(
        "the RAW file was developed in linear light, with the camera's white balance"
    )
    if (data := path.read_bytes())[:2] in (b"II", b"MM"):
        tags = _exif.Tags(data)
        picture.exif = _exif.extracted(tags, picture.notes)
        picture.xmp = tags.first[_XMP].data if _XMP in tags.first else None
    if not picture.exif:
        picture.leave("its EXIF data")
    return picture.turn_upright(1)  # developing has turned the pixels
