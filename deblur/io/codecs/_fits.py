"""FITS, through astropy. It is written back with all its units and their headers."""

import io
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from deblur._errors import InputError
from deblur.io.codecs._history import HISTORY
from deblur.io.picture import HEADER, Part, Picture, check_size

_NOT_THE_SKY = re.compile(r"DQ|ERR|(BAD|BP)?MASK|BPM|FLAGS?|WHT|WEIGHTS?|I?VAR\w*|UNCERT|CON|CTX")


def read(path: Path, max_megapixels: float) -> Picture:
    data = path.read_bytes()
    picture = Picture([], parts=[Part("FITS", "its FITS headers", HEADER, data)])
    with fits.open(io.BytesIO(data)) as file:
        units = _pictures(file)
        if not units:
            raise InputError("this FITS file holds no picture; give one that does")
        check_size(sum(math.prod(unit.shape) for unit in units), max_megapixels)
        for unit in units:
            header = {**file[0].header, **unit.header}
            if (pattern := _bayer_pattern(header)) and math.prod(unit.shape[:-2]) != 3:
                raise InputError(f"it is a Bayer mosaic ({pattern}); debayer it first")
            pixels = np.array(unit.data, unit.data.dtype.newbyteorder("="))
            picture.pages += list(pixels.reshape(-1, *unit.shape[-2:]))
            picture.bottom_up = header.get("ROWORDER") != "TOP-DOWN"
    return picture


def _pictures(file: fits.HDUList) -> list[Any]:
    """The units with rows and columns. Errors, weights and flags go with the sky as they are."""
    units = [each for each in file if each.is_image and len(each.shape) > 1 and all(each.shape)]
    return [each for each in units if not _NOT_THE_SKY.fullmatch(each.name)] or units


def _bayer_pattern(header: dict[str, Any]) -> str | None:
    patterns = (str(header.get(key)).strip().upper() for key in ("BAYERPAT", "COLORTYP", "CFAPAT"))
    return next((each for each in patterns if re.fullmatch("[RGBCMY]{4,}|TRUE", each)), None)


def encode(picture: Picture) -> bytes:
    old = [part.data for part in picture.parts if part.key == HEADER]
    with _refilled(old[0], picture) if old else _new(picture) as file:
        summed, buffer = any("CHECKSUM" in each.header for each in file), io.BytesIO()
        try:
            file.writeto(buffer, "silentfix+ignore", checksum=summed)
        except fits.VerifyError as error:
            raise ValueError("its header is not valid") from error
    return buffer.getvalue()


def _refilled(data: bytes, picture: Picture) -> fits.HDUList:
    file, pages = fits.open(io.BytesIO(data)), iter(picture.pages)
    for unit in _pictures(file):
        planes = [next(pages) for _ in range(math.prod(unit.shape[:-2]))]
        unit.data = np.reshape(planes, unit.data.shape)
        for key, extreme in ("DATAMIN", np.nanmin), ("DATAMAX", np.nanmax):
            if key in unit.header:
                unit.header[key] = extreme(unit.data).item()
        unit.header.add_history(HISTORY)
    return file


def _new(picture: Picture) -> fits.HDUList:
    """Colours are planes, and the first row is the bottom one."""
    arrays = [np.moveaxis(p[::-1], 2, 0) if p.ndim > 2 else p[::-1] for p in picture.pages]
    arrays = [each.astype(np.float32) if each.dtype == np.float16 else each for each in arrays]
    if len(arrays) > 1 and len({each.shape for each in arrays}) == 1:
        arrays = [np.stack(arrays)]
    file = fits.HDUList([fits.PrimaryHDU(arrays[0]), *map(fits.ImageHDU, arrays[1:])])
    file[0].header.add_history(HISTORY)
    return file
