"""FITS, through the optional astropy. It is written back with all its units and their headers."""

import io
import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from deblur._errors import InputError, NoPictureError
from deblur._typing import Pixels
from deblur.io.codecs._history import HISTORY
from deblur.io.picture import HEADER, Part, Picture, check_size

# The names by which archives and cameras say that a unit is a picture, with or without a number.
_PICTURE = re.compile(r"(PRIMARY|SCI(ENCE)?|IM(G|AGE)?|DATA|FLUX|CCD|CHIP|RED|GREEN|BLUE)[ _-]?\d*")
_UNNAMED = "", "COMPRESSED_IMAGE"
_BLOCK = 2880  # bytes, which an empty unit takes


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    picture = Picture([])
    with fits.open(source, memmap=False) as file:
        units = _pictures(file)
        check_size(sum(math.prod(unit.shape) for unit in units), max_megapixels)
        for unit in units:
            header = {**file[0].header, **unit.header}
            if (pattern := _bayer_pattern(header)) and math.prod(unit.shape[:-2]) != 3:
                raise InputError(f"it is a Bayer mosaic ({pattern}); debayer it first")
            pixels = np.array(unit.data, unit.data.dtype.newbyteorder("="))
            picture.pages += list(pixels.reshape(-1, *unit.shape[-2:]))
            picture.bottom_up = header.get("ROWORDER") != "TOP-DOWN"
            if "BLANK" in header and pixels.dtype.kind != "f":  # else astropy has made them NaN
                picture.nodata = header["BLANK"] + unit.header.get("BZERO", 0)
        if others := [
            each.name or "one with no name" for each in _arrays(file) if each not in units
        ]:
            picture.notes.append(f"only its pictures were deblurred, and not {', '.join(others)}")
        source.seek(0)
        picture.parts.append(Part("FITS", "its FITS headers and tables", HEADER, source.read()))
    return picture


def _arrays(file: fits.HDUList) -> list[Any]:
    return [each for each in file if each.is_image and len(each.shape) > 1 and all(each.shape)]


def _pictures(file: fits.HDUList) -> list[Any]:
    """The units that the file calls pictures. Errors, flags and tables go by too many names."""
    if not (arrays := _arrays(file)):
        raise NoPictureError("this FITS file holds no picture; give one that does")

    def is_picture(unit: Any) -> bool:
        if "HDUCLAS2" in unit.header:
            return unit.header["HDUCLAS2"] in ("DATA", "TOTAL", "NET")
        if unit.name in _UNNAMED:  # it says nothing, so it must be like a first that says nothing
            is_alike = unit.shape[-2:] == arrays[0].shape[-2:] and _kind(unit) == _kind(arrays[0])
            return is_alike and arrays[0].name in (*_UNNAMED, "PRIMARY")
        return bool(_PICTURE.fullmatch(unit.name.upper())) or len(arrays) == 1

    if not (found := list(filter(is_picture, arrays))):
        names = ", ".join(each.name for each in arrays[:4])
        raise InputError(f"none of its units ({names}) says that it is a picture; name those SCI")
    return found


def _kind(unit: Any) -> tuple[object, object]:
    return unit.header["BITPIX"], unit.header.get("BUNIT")


def _bayer_pattern(header: dict[str, Any]) -> str | None:
    patterns = (str(header.get(key)).strip().upper() for key in ("BAYERPAT", "COLORTYP", "CFAPAT"))
    return next((each for each in patterns if re.fullmatch("[RGBCMY]{4,}|TRUE", each)), None)


def encode(picture: Picture) -> bytes:
    old = [part.data for part in picture.parts if part.key == HEADER]
    return b"".join(_refill(old[0], picture)) if old else _to_bytes(_new(picture))


def _refill(data: bytes, picture: Picture) -> Iterator[bytes]:
    """Each unit. Those that are no pictures keep their very bytes."""
    pages = iter(picture.pages)
    with fits.open(io.BytesIO(data)) as file:
        units, starts = _pictures(file), [each.fileinfo()["hdrLoc"] for each in file]
        for unit, start, stop in zip(file, starts, [*starts[1:], len(data)], strict=True):
            if unit not in units:
                yield data[start:stop]
            elif planes := list(islice(pages, count := math.prod(unit.shape[:-2]))):
                # A merge has one plane left of a cube.
                new = _with_pixels(
                    unit, np.reshape(planes, unit.shape) if len(planes) == count else planes[0]
                )
                if unit is file[0]:
                    yield _to_bytes(fits.HDUList([new]))
                else:
                    yield _to_bytes(fits.HDUList([fits.PrimaryHDU(), new]))[_BLOCK:]


def _with_pixels(unit: Any, pixels: Pixels) -> Any:
    """With none of the cards that were true only of the old pixels."""
    header = unit.header.copy()
    for key, extreme in ("DATAMIN", np.nanmin), ("DATAMAX", np.nanmax):
        if key in header:
            header[key] = extreme(pixels).item()
    for key in "CHECKSUM", "DATASUM", *("BLANK", "BSCALE", "BZERO") * (pixels.dtype.kind == "f"):
        header.remove(key, ignore_missing=True)
    header.add_history(HISTORY)
    if isinstance(unit, fits.CompImageHDU):  # astropy's defaults would round floats
        return fits.CompImageHDU(pixels, header, compression_type="GZIP_2", quantize_level=0)
    new = type(unit)(pixels, header)
    if unit.header.get("EXTEND"):
        new.header.set("EXTEND", True, after=f"NAXIS{pixels.ndim}")
    if {"CHECKSUM", "DATASUM"} & {*unit.header}:
        new.verify("silentfix+ignore")
        new.add_checksum("renewed")
    return new


def _to_bytes(file: fits.HDUList) -> bytes:
    try:
        file.writeto(buffer := io.BytesIO(), "silentfix+ignore")
    except fits.VerifyError as error:
        raise ValueError("its header is not valid") from error
    return buffer.getvalue()


def _new(picture: Picture) -> fits.HDUList:
    """Colours are planes, and the first row is the bottom one."""
    arrays = [np.moveaxis(p[::-1], 2, 0) if p.ndim > 2 else p[::-1] for p in picture.pages]
    arrays = [each.astype(np.float32) if each.dtype == np.float16 else each for each in arrays]
    if len(arrays) > 1 and len({each.shape for each in arrays}) == 1:
        arrays = [np.stack(arrays)]
    file = fits.HDUList([fits.PrimaryHDU(arrays[0]), *map(fits.ImageHDU, arrays[1:])])
    file[0].header.add_history(HISTORY)
    return file
