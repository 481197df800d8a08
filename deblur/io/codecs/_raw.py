"""A camera's RAW file, developed in linear light through the optional rawpy."""

import io
from typing import Any, BinaryIO

import numpy as np
import rawpy
from threadpoolctl import threadpool_limits

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io.metadata import LINEAR, Colour, Tags, exif, turning
from deblur.io.picture import Picture, check_size

_XMP, _SUB_DIRECTORIES, _CROP = 700, 330, (50719, 50720)
_ORIENTATIONS = 1, 2, 4, 3, 5, 8, 6, 7  # EXIF's, by LibRaw's flip


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    page, sizes = _develop(data := source.read(), max_megapixels)
    picture = Picture([], colour=Colour(1, LINEAR), linear=True)
    picture.notes.append(
        "the RAW file was developed in linear light, with the camera's white balance"
    )
    if data[:2] in (b"II", b"MM"):
        tags = Tags(data)
        picture.exif = exif.extract(tags, picture.notes)
        picture.xmp = tags.first[_XMP].data if _XMP in tags.first else None
        page = _crop(page, tags, (sizes.width, sizes.height))
    if not picture.exif:
        picture.leave("its EXIF data")
    orientation = _ORIENTATIONS[sizes.flip % 8]
    picture.pages = [turning.upright(page, orientation)]
    return picture.mark_upright(orientation)


def _develop(data: bytes, max_megapixels: float) -> tuple[Pixels, Any]:
    """As the sensor lay, and its sizes."""
    # Once OpenMP has started threads, it hangs in every forked child.
    with rawpy.RawPy() as raw, threadpool_limits(1, "openmp"):
        try:
            raw.open_buffer(io.BytesIO(data))
            sizes = raw.sizes
            check_size(sizes.raw_height * sizes.raw_width, max_megapixels)
            page = raw.postprocess(
                gamma=(1, 1), no_auto_bright=True, output_bps=16, use_camera_wb=True, user_flip=0
            )
        except rawpy.LibRawFileUnsupportedError as error:
            raise InputError(
                "rawpy does not know this camera RAW file; export it as a 16-bit TIFF"
            ) from error
    return np.squeeze(page), sizes


def _crop(page: Pixels, tags: Tags, whole: tuple[int, int]) -> Pixels:
    """To a DNG's default crop. That counts in the sensor's pixels, which need not be square."""
    for entries in tags.first, *tags.under(tags.first, _SUB_DIRECTORIES):
        corner, sides = (np.array(tags.reals(entries.get(tag))) for tag in _CROP)
        corner = corner if corner.size else np.zeros(2)
        if len(corner) == len(sides) == 2 and sides.min() >= 1 and (corner < whole).all():
            box = np.array([corner, corner + sides]) * page.shape[1::-1] / whole
            (left, top), (right, bottom) = box.round().astype(int)
            return page[top:bottom, left:right]
    return page
