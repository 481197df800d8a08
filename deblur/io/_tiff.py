"""TIFF, through tifffile: any depth, floats, and several pages."""

import io
import struct
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import ExifTags, Image, TiffImagePlugin
from tifffile import PHOTOMETRIC

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io._picture import Picture, channels, check_size, has_alpha, upright, widen
from deblur.io._pillow import pixels_of

_XMP, _ORIENTATION, _NODATA = 700, 274, 42113
# Description, make, model, software, date, artist and copyright. Other tags of the first
# directory describe the layout of the old file.
_TEXT_TAGS = (270, 271, 272, 305, 306, 315, 33432)
_SUB_DIRECTORIES = (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo)


def read(path: Path, max_megapixels: float) -> Picture:
    with tifffile.TiffFile(path) as file:
        every = [page.aspage() for page in file.pages]
        pages = [page for page in every if not page.is_reduced] or every
        check_size(sum(page.imagelength * page.imagewidth for page in pages), max_megapixels)
        first = pages[0]
        picture = Picture([], first.iccprofile, dpi=_dpi(first))
        picture.premultiplied = tifffile.EXTRASAMPLE.ASSOCALPHA in first.extrasamples
        picture.nodata = _nodata(first)
        xmp = first.tags.valueof(_XMP)
        picture.set_tags(_exif(path, first), xmp.encode() if isinstance(xmp, str) else xmp)
        for page in pages:
            orientation = int(page.tags.valueof(_ORIENTATION, 1))
            picture.pages.append(upright(_pixels(page, picture), orientation))
    return picture


def _pixels(page: tifffile.TiffPage, picture: Picture) -> Pixels:
    pixels, kind = page.asarray(), page.photometric
    if page.axes == "SYX":
        pixels = np.moveaxis(pixels, 0, -1)
    if kind == PHOTOMETRIC.PALETTE and page.colormap is not None:
        colours = page.colormap.T
        return np.asarray((colours >> 8 if colours.max() > 255 else colours).astype("u1")[pixels])
    if page.bitspersample < 8:
        pixels = widen(pixels, 2**page.bitspersample - 1)
    if kind == PHOTOMETRIC.SEPARATED and channels(pixels) == 4 and pixels.dtype.kind == "u":
        inks = (pixels >> 8 * (pixels.itemsize - 1)).astype(np.uint8)
        if pixels.itemsize > 1:
            picture.notes.append("its inks were reduced to 8 bits")
        return pixels_of(Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes()), picture)
    if kind == PHOTOMETRIC.MINISWHITE and pixels.ndim == 2:
        white = 2 ** max(8, page.bitspersample) - 1 if pixels.dtype.kind == "u" else 1
        return np.asarray(white - pixels)
    decoded_to_rgb = kind == PHOTOMETRIC.YCBCR and page.compression == tifffile.COMPRESSION.JPEG
    plain = kind in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB) or decoded_to_rgb
    if not plain or page.axes not in ("YX", "YXS", "SYX") or channels(pixels) > 4:
        raise InputError("this kind of TIFF is not supported; save it as grey or RGB")
    return pixels


def _nodata(page: tifffile.TiffPage) -> float | None:
    """GDAL's tag, which is text."""
    try:
        return float(str(page.tags.valueof(_NODATA)).replace(",", "."))
    except ValueError:
        return None


def _dpi(page: tifffile.TiffPage) -> tuple[float, float] | None:
    if page.resolutionunit == tifffile.RESUNIT.NONE or "XResolution" not in page.tags:
        return None
    return page.get_resolution(tifffile.RESUNIT.INCH)


def _exif(path: Path, page: tifffile.TiffPage) -> Image.Exif:
    every, kept = Image.Exif(), Image.Exif()
    if not page.parent.is_bigtiff:
        with path.open("rb") as file:
            every.load_from_fp(file)
            kept.update({tag: every.get_ifd(tag) for tag in _SUB_DIRECTORIES if tag in every})
            kept.get(ExifTags.IFD.Exif, {}).pop(ExifTags.IFD.Interop, None)
    for tag in (*_TEXT_TAGS, _ORIENTATION):
        value = page.tags.valueof(tag)
        describes_layout = tag == 270 and (page.is_shaped or page.is_imagej or page.is_ome)
        if value is not None and not describes_layout and value != "tifffile.py":
            kept[tag] = int(value) if tag == _ORIENTATION else value
    return kept


def encode(picture: Picture) -> bytes:
    exif, buffer = Image.Exif(), io.BytesIO()
    exif.load(picture.exif or b"")
    directories = {tag: exif.get_ifd(tag) for tag in _SUB_DIRECTORIES if exif.get_ifd(tag)}
    tags: list[Any] = [
        (tag, "s", 0, str(exif[tag]).encode(), True) for tag in _TEXT_TAGS if tag in exif
    ]
    tags += [(tag - 1, "I", 1, 0, True) for tag in directories]
    if picture.xmp:
        tags.append((_XMP, "B", len(picture.xmp), picture.xmp, True))
    if picture.nodata is not None:
        tags.append((_NODATA, "s", 0, f"{picture.nodata:.17g}", True))
    with tifffile.TiffWriter(buffer, byteorder="<") as file:
        for page in picture.pages:
            alpha = "assocalpha" if picture.premultiplied else "unassalpha"
            file.write(
                page,
                photometric="rgb" if channels(page) > 2 else "minisblack",
                planarconfig="contig" if page.ndim == 3 else None,
                extrasamples=[alpha] if has_alpha(page) else None,
                compression="lzw",
                predictor=page.dtype.kind == "u" and page.itemsize <= 2,
                resolution=picture.dpi,
                iccprofile=picture.icc,
                extratags=tags,
                metadata=None,
                software=False,
            )
            tags = []
    for tag, entries in directories.items():
        _append_directory(buffer, tag, entries)
    return buffer.getvalue()


def _append_directory(buffer: io.BytesIO, tag: int, entries: dict[int, Any]) -> None:
    """tifffile writes no EXIF directory. Append one, and point the stand-in `tag - 1` at it."""
    buffer.seek(0)
    with tifffile.TiffFile(buffer) as file:
        stand_in = file.pages.first.tags[tag - 1].offset
    directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II", group=tag)
    directory.update({key: value for key, value in entries.items() if key != ExifTags.IFD.Interop})
    buffer.write(bytes(buffer.seek(0, io.SEEK_END) % 2))
    start = buffer.tell()
    buffer.write(directory.tobytes(start))
    buffer.seek(stand_in)
    buffer.write(struct.pack("<HHII", tag, 4, 1, start))
