"""The formats that imageio opens for us, and that we cannot write: FITS, DICOM and some others."""

import math
import warnings
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from imageio import v2, v3

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io import _formats, _pillow
from deblur.io._picture import Picture, check_size


def read(path: Path, max_megapixels: float) -> Picture:
    name, picture = getattr(_formats.by_content(path), "name", ""), Picture([])
    with warnings.catch_warnings(action="ignore"):  # of headers that bend their standard
        if name == "FITS":
            arrays = _fits(path.resolve(), max_megapixels)
        elif name == "DICOM":
            arrays = _dicom(path.resolve())
        else:
            with _pillow.opened(path, max_megapixels) as image:
                picture.icc, plain = (
                    image.info.get("icc_profile"),
                    image.mode not in ("CMYK", "LAB"),
                )
            arrays = [
                v3.imread(path.resolve(), plugin="pillow", index=0, mode=None if plain else "RGB")
            ]
    for array in arrays:
        array = np.asarray(
            array, np.uint8 if array.dtype == bool else array.dtype.newbyteorder("=")
        )
        coloured = name != "FITS" and array.ndim > 2 and array.shape[-1] <= 4
        picture.pages += list(array.reshape(-1, *array.shape[-3 if coloured else -2 :]))
    if not picture.pages:
        raise InputError(f"this {name} file holds no picture; give one that does")
    check_size(sum(math.prod(page.shape[:2]) for page in picture.pages), max_megapixels)
    picture.notes.append(
        f"{name} cannot be written back, so all but its pixels stays in the original only"
    )
    return picture


def _fits(path: Path, max_megapixels: float) -> list[Pixels]:
    """Every picture in it. Their headers are checked first, since the data may be compressed."""
    from astropy.io import fits

    with fits.open(path) as units:
        check_size(sum(math.prod(unit.shape) for unit in units if unit.is_image), max_megapixels)
        count = sum(unit.is_image and len(unit.shape) > 1 for unit in units)
    return list(islice(v3.imiter(path, plugin="FITS"), count))


def _dicom(path: Path) -> list[Pixels]:
    """In any other mode the plugin takes in the other files of its folder, or fails."""
    try:
        with v2.get_reader(path, "DICOM", "i") as opened:
            reader: Any = opened  # its stubs lack a reader's methods
            return [reader.get_data(index) for index in range(reader.get_length())]
    except (OSError, RuntimeError) as error:
        raise InputError(
            "this kind of DICOM is not supported; export it uncompressed, or as a TIFF"
        ) from error
