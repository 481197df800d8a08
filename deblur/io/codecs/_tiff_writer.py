"""Writing TIFF, with the layout and the tags that the picture came with."""

import io
import struct
from typing import Any

import numpy as np
import tifffile

from deblur._typing import Pixels
from deblur.io.metadata import Entry, exif, record_in
from deblur.io.picture import Picture, Sheet

DESCRIPTION, XMP, IPTC, PHOTOSHOP, NODATA = 270, 700, 33723, 34377, 42113
_COLOUR_MAP = 320
_CLASSIC = 2**32 - 2**28  # bytes of pixels, above which offsets need 64 bits


def encode(picture: Picture) -> bytes:
    sheets = picture.sheets or [
        Sheet.of(page, picture.icc, premultiplied=picture.premultiplied) for page in picture.pages
    ]
    big = sum(page.nbytes for page in picture.pages) > _CLASSIC and not sheets[0].contiguous
    camera, buffer, pages = exif.Tags(picture.exif or b"II"), io.BytesIO(), iter(picture.pages)
    order: Any = sheets[0].order if picture.sheets else camera.order
    pointers = {
        tag: camera.first[tag] for tag in (exif.EXIF, exif.GPS) if tag in camera.first and not big
    }
    # tifffile will not write these two, so each goes as the tag before it, and is renamed below.
    tags = _tags(picture, camera) | {tag - 1: entry for tag, entry in pointers.items()}
    with tifffile.TiffWriter(buffer, byteorder=order, bigtiff=big) as file:
        if pointers and picture.exif:  # it keeps its place, so that every offset in it holds
            file.filehandle.write(picture.exif[8:] + bytes(len(picture.exif) % 2))
        for sheet in sheets:
            _write(file, sheet, sheet.join(pages), tags | sheet.tags, picture)
            tags = {NODATA: tags[NODATA]} if NODATA in tags else {}
    first = exif.Tags(buffer.getvalue()).first if pointers else {}
    for tag in pointers:
        struct.pack_into(order + "H", buffer.getbuffer(), first[tag - 1].at - 8, tag)
    return buffer.getvalue()


def _tags(picture: Picture, camera: exif.Tags) -> dict[int, Entry]:
    tags = {tag: entry for tag, entry in camera.first.items() if tag in exif.DESCRIPTIVE}
    texts = {NODATA: f"{picture.nodata:.17g}".encode()} if picture.nodata is not None else {}
    if picture.comments:  # TIFF's one place for them is the caption
        caption = [tags[DESCRIPTION].data.rstrip(b"\0 ")] if DESCRIPTION in tags else []
        texts[DESCRIPTION] = b"\n".join(filter(None, caption + picture.comments))
    tags |= {tag: Entry(2, len(text) + 1, text + b"\0") for tag, text in texts.items()}
    blobs = {XMP: picture.xmp}
    if picture.iptc and not picture.sheets:
        blobs[PHOTOSHOP] = picture.iptc
        blobs[IPTC] = record_in(picture.iptc)
    return tags | {
        tag: Entry(7 if tag == IPTC else 1, len(blob), blob) for tag, blob in blobs.items() if blob
    }


def _write(
    file: tifffile.TiffWriter,
    sheet: Sheet,
    pixels: Pixels,
    tags: dict[int, Entry],
    picture: Picture,
) -> None:
    lone = sheet.colours + len(sheet.extras) == 1
    resolution: Any = sheet.resolution or (picture.dpi and (*picture.dpi, 2))
    grey = "miniswhite" if sheet.inverted else "minisblack"
    caption, palette = tags.pop(DESCRIPTION, None), sheet.palette
    if palette is not None and palette.shape[1] == 256**pixels.itemsize:
        grey = "palette"
    elif palette is not None:  # ImageJ shows deeper values through 256 colours too
        tags[_COLOUR_MAP] = Entry(3, palette.size, palette.astype(sheet.order + "u2").tobytes())
    file.write(
        pixels[..., 0] if lone else pixels,
        photometric="rgb" if sheet.colours == 3 else grey,
        planarconfig=None if lone else "separate" if sheet.planar else "contig",
        extrasamples=sheet.extras or None,
        compression=None if sheet.contiguous else "lzw",
        predictor=not sheet.contiguous and pixels.dtype.kind == "u" and pixels.itemsize <= 2,
        resolution=resolution and resolution[:2],
        resolutionunit=resolution and resolution[2],
        colormap=palette if grey == "palette" else None,
        iccprofile=sheet.icc,
        description=caption and caption.data.rstrip(b"\0"),
        extratags=[_extra(tag, entry, sheet.order) for tag, entry in tags.items() if entry.data],
        metadata=None,
        software=False,
        maxworkers=1,
    )


def _extra(tag: int, entry: Entry, order: str) -> Any:
    """tifffile takes any values as bytes but fractions, whose bytes it would count twice."""
    code = {5: "u4", 10: "i4"}.get(entry.kind)
    values = np.frombuffer(entry.data, order + code).tolist() if code else entry.data
    return tag, entry.kind, entry.length, values, True
