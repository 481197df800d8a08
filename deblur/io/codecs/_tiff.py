"""Reading TIFF, through tifffile: every plane and band, and every tag but those of the layout."""

import math
import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np
import tifffile
from PIL import Image
from tifffile import PHOTOMETRIC

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io import disk
from deblur.io.codecs._pillow import pixels_of
from deblur.io.codecs._tiff_axes import series_of
from deblur.io.codecs._tiff_writer import (
    DESCRIPTION,
    IPTC,
    NODATA,
    PHOTOSHOP,
    XMP,
    encode as encode,
)
from deblur.io.metadata import Entry, Tags, exif, turning, with_record, xmp
from deblur.io.picture import ASSOCIATED, Part, Picture, Sheet, check_size, widen

_ICC = 34675
# These say how the old pixels were stored, or are fields of a Picture.
_NOT_CARRIED = {*range(254, 267), 273, 274, *range(277, 285), 288, 289, 292, 293, 296, 317, 320}
_NOT_CARRIED |= {*range(322, 326), *range(332, 342), 347, *range(512, 533), 32995, 32996, 32997}
_NOT_CARRIED |= {32998, 50674, XMP, _ICC, NODATA, exif.EXIF, exif.GPS}
_POINTING = {330: "its smaller copies", 34412: "its LSM data", 37724: "its layers"}
_POINTING |= dict.fromkeys(range(33628, 33632), "its MetaMorph data")
_NAMES = dict.fromkeys((33550, 33922, 34264, 34735, 34736, 34737, 50844), "its place on the map")
_NAMES |= {50838: "its ImageJ data", 50839: "its ImageJ data", 42112: "its GDAL data"}


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    # An OME description may name other files, and those are not this one's pixels.
    with disk.map_file(source) as data, tifffile.TiffFile(source, _multifile=False) as file:
        tags, every = Tags(data), [page.aspage() for page in file.pages]
        pages = [page for page in every if not (page.is_reduced or page.is_mask)] or every
        # One directory may stand for a whole stack, whose planes follow one another.
        whole = file.is_imagej or file.is_stk or (file.is_shaped and len(every) == 1)
        stack = file.series[0] if whole and len(file.series) == 1 else None
        pages, size = (pages[:1], stack.size) if stack else (pages, None)
        check_size(sum(_area(page, size or page.size) for page in pages), max_megapixels)
        picture = _read_metadata(pages[0], tags)
        if not stack and len(pages) < len(every):
            picture.leave("its smaller copies or its mask")
        places = {}
        for page in pages:
            if page.compression not in tifffile.TIFF.DECOMPRESSORS:
                raise NotImplementedError(f"TIFF compression {int(page.compression)}")
            pixels = (stack or page).asarray(maxworkers=1).reshape(-1, *page.shaped)
            pixels = np.moveaxis(pixels, 1, -1).reshape(-1, *page.shaped[2:4], page.samplesperpixel)
            start = len(picture.pages)
            _add(page, pixels, tags, picture, is_stack=file.is_imagej or file.is_ome)
            places[page.index] = range(start, len(picture.pages))
        picture.icc, picture.inverted = picture.sheets[0].icc, picture.sheets[0].inverted
        picture.series = series_of(file, places)
        return picture.mark_upright(_orientation(pages[0], picture))


def _orientation(page: tifffile.TiffPage, picture: Picture) -> int:
    return int(page.tags.valueof(exif.ORIENTATION) or xmp.orientation_of(picture.xmp or b"") or 1)


def _area(page: tifffile.TiffPage, samples: int) -> int:
    """The pixels of all its planes, with a band counting as one, or of a tile if that is more."""
    bands = page.samplesperpixel
    plain = page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
    planes = max(1, bands - (0 if plain else 2) - any(page.extrasamples))
    return int(max(samples, math.prod(page.tile or ()) * bands) // bands * planes)


def _read_metadata(page: tifffile.TiffPage, tags: Tags) -> Picture:
    entries = {tag: entry.data for tag, entry in tags.directory(page.offset).items()}
    picture = Picture([], entries.get(_ICC), xmp=entries.get(XMP), bits=page.bitspersample)
    picture.premultiplied = ASSOCIATED in page.extrasamples
    picture.iptc = with_record(entries.get(PHOTOSHOP, b""), entries.get(IPTC)) or None
    if page.is_shaped or page.is_imagej or page.is_ome:  # then it is no caption
        tags.first.pop(DESCRIPTION, None)
        if page.is_imagej or page.is_ome:
            picture.parts.append(Part("TIFF", "its axes and its pixel size"))
    if tags.first.get(305, Entry(0, 0, b"")).data == b"tifffile.py\0":
        del tags.first[305]
    picture.exif = exif.extract(tags, picture.notes)
    if page.resolutionunit != tifffile.RESUNIT.NONE and "XResolution" in page.tags:
        dpi = page.get_resolution(tifffile.RESUNIT.INCH)
        turned = turning.swaps_axes(_orientation(page, picture))
        picture.dpi = (dpi[::-1] if turned else dpi) if min(dpi) > 0 else None
    try:  # GDAL's tag, which is text
        picture.nodata = float(str(page.tags.valueof(NODATA)).replace(",", "."))
    except ValueError:
        return picture
    if page.bitspersample % 8 and 0 <= picture.nodata < 2**page.bitspersample:
        picture.nodata = float(widen(np.array([picture.nodata]), 2**page.bitspersample - 1)[0])
    picture.parts.append(Part("TIFF", "its nodata value"))
    return picture


def _add(
    page: tifffile.TiffPage, pixels: Pixels, tags: Tags, picture: Picture, *, is_stack: bool
) -> None:
    entries, orientation = tags.directory(page.offset), _orientation(page, picture)
    picture.icc = entries[_ICC].data if _ICC in entries else None  # inks are read by it
    # A stack's palette is only a way to show measured values.
    palette = page.colormap if is_stack and page.samplesperpixel == 1 else None
    pixels, colours = _plain(page, pixels, picture) if palette is None else (pixels, 1)
    picture.parts += [Part("TIFF", "its lookup table")] * (palette is not None)
    inverted = page.photometric == PHOTOMETRIC.MINISWHITE
    if (
        inverted and pixels.dtype == np.uint8 and picture.nodata is None
    ):  # a scan, not a measurement
        pixels[..., 0], inverted = ~pixels[..., 0], False
    pixels = (
        np.stack([turning.upright(frame, orientation) for frame in pixels])
        if orientation > 1
        else pixels
    )
    across, down = (
        tags.values(entries.get(tag)) for tag in ((283, 282) if orientation > 4 else (282, 283))
    )
    extras = (*map(int, page.extrasamples), *[0] * pixels.shape[3])[: pixels.shape[3] - colours]
    sheet = Sheet(len(pixels), colours, extras, page.planarconfig == 2 and pixels.shape[3] > 1)
    sheet = replace(
        sheet, contiguous=page.is_imagej, order=tags.order, tags=_tags_to_carry(entries, picture)
    )
    sheet = replace(sheet, inverted=inverted, icc=picture.icc, palette=palette)
    if len(across + down) == 4 and 0 not in across + down:
        sheet = replace(sheet, resolution=(across, down, int(page.resolutionunit)))
    picture.sheets.append(sheet)
    picture.pages += sheet.split(pixels)


def _plain(page: tifffile.TiffPage, pixels: Pixels, picture: Picture) -> tuple[Pixels, int]:
    """Grey or RGB, and then any extra samples, with how many colours that makes."""
    kind, bits, unsigned = page.photometric, page.bitspersample, pixels.dtype.kind in "ub"
    if kind == PHOTOMETRIC.PALETTE and page.colormap is not None:
        table = page.colormap.T
        table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
        return np.concatenate(
            [table[pixels[..., 0].astype(np.intp)], pixels[..., 1:].astype(np.uint8)], 3
        ), 3
    if unsigned and bits not in (8, 16, 32, 64):
        pixels = widen(pixels, 2**bits - 1)
        picture.notes += [f"its {bits}-bit values were stretched to {8 * pixels.itemsize} bits"] * (
            bits > 8
        )
    if kind == PHOTOMETRIC.SEPARATED and pixels.shape[3] == 4 and unsigned:
        inks = (pixels >> 8 * (pixels.itemsize - 1)).astype(np.uint8)
        picture.notes += ["its inks were reduced to 8 bits"] * (pixels.itemsize > 1)
        images = (Image.frombytes("CMYK", each.shape[1::-1], each.tobytes()) for each in inks)
        return np.stack([pixels_of(image, picture) for image in images]), 3
    if kind in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.PALETTE):
        return pixels, 1
    if kind == PHOTOMETRIC.RGB or (kind == PHOTOMETRIC.YCBCR and page.compression in (6, 7)):
        return pixels, 3
    raise InputError("this kind of TIFF is not supported; save it as grey or RGB")


def _tags_to_carry(entries: dict[int, Entry], picture: Picture) -> dict[int, Entry]:
    """The tags that a TIFF can take as they are. Other formats lose those that are not EXIF's."""
    carried = {}
    for tag, entry in entries.items():
        if tag in _POINTING or (entry.kind in (13, 18) and tag not in _NOT_CARRIED):
            picture.leave(_POINTING.get(tag, f"its tag {tag}"))
        elif tag == DESCRIPTION and b"<OME" in entry.data:
            if len(set(re.findall(rb"<(?:\w+:)?UUID\b[^>]*>([^<]*)", entry.data))) > 1:
                picture.leave("its OME data, which spans several files,")
            else:  # without the old file's name
                text = re.sub(rb"<((?:\w+:)?UUID)\b[^>]*>[^<]*</\1>", b"", entry.data)
                carried[tag] = Entry(entry.kind, len(text), text)
        elif tag not in _NOT_CARRIED:
            carried[tag] = entry
            if tag not in {*exif.DESCRIPTIVE, IPTC, PHOTOSHOP, 297}:
                picture.parts.append(Part("TIFF", _NAMES.get(tag, "its private tags")))
    return carried
