"""Undoing an EXIF orientation: in pixels, and in the metadata that points at places in them.

Each function on metadata gives the new bytes, and the names of what could only be dropped.
"""

import io
import re
import struct

import numpy as np
from PIL import Image

from deblur._typing import Pixels
from deblur.io.metadata import exif, xmp

_SWAPPED, _FLIPPED, _MIRRORED = (5, 6, 7, 8), (3, 4, 7, 8), (2, 3, 6, 7)
_THUMBNAIL, _THUMBNAIL_LENGTH, _SUBJECT = 513, 514, (37396, 41492)
_AREA, _DIMENSIONS = b"http://ns.adobe.com/xmp/sType/Area#", b"/sType/Dimensions#"
_FACES, _MICROSOFT = b"/schemas/regions/", b"/photo/1.2/t/Region#"
_UNTURNED = {
    rb"Iptc4xmpExt:ImageRegion": "its IPTC regions",
    rb"acdsee-rs:Regions": "its ACDSee regions",
    rb"x[am]p:Thumbnails": "its thumbnail",
}
_PHOTOSHOPS_THUMBNAIL = re.compile(rb"8BIM\x04[\x09\x0c]\0\0(.{4})", re.DOTALL)


def swaps_axes(orientation: int) -> bool:
    return orientation in _SWAPPED


def upright(page: Pixels, orientation: int) -> Pixels:
    page = page.swapaxes(0, 1) if orientation in _SWAPPED else page
    page = page[::-1] if orientation in _FLIPPED else page
    return np.ascontiguousarray(page[:, ::-1] if orientation in _MIRRORED else page)


def _place(x: float, y: float, orientation: int, size: tuple[int, ...] = (1, 1)) -> list[float]:
    """Where a point goes. `size` is the last column and row of the upright picture."""
    x, y = (y, x) if orientation in _SWAPPED else (x, y)
    return [
        size[0] - x if orientation in _MIRRORED else x,
        size[1] - y if orientation in _FLIPPED else y,
    ]


def _sides(sides: list[float], orientation: int) -> list[float]:
    return sides[::-1] if orientation in _SWAPPED else sides


def in_exif(data: bytes, orientation: int, shape: tuple[int, ...]) -> tuple[bytes, list[str]]:
    """The subject's place and the thumbnail. Both stay where they stand in the bytes."""
    tags, patched = exif.Tags(data), bytearray(data)
    for entries in tags.under(tags.first, exif.EXIF):
        for entry in (entries[tag] for tag in _SUBJECT if tag in entries):
            if entry.kind == 3 and entry.length > 1:
                x, y, *sides = tags.values(entry)
                place = _place(x, y, orientation, (shape[1] - 1, shape[0] - 1))
                values = np.clip([*place, *_sides([*sides], orientation)], 0, 65535).astype(int)
                struct.pack_into(f"{tags.order}{len(values)}H", patched, entry.at, *values)
    link, second = tags.second()
    if not second:
        return bytes(patched), []
    try:
        (at,), (room,) = (tags.values(second.get(tag)) for tag in (_THUMBNAIL, _THUMBNAIL_LENGTH))
        turned = _turn_jpeg(data[at : at + room], orientation)
    except (OSError, ValueError, Image.DecompressionBombError):
        patched[link : link + 4] = bytes(4)
        return bytes(patched), ["its thumbnail"]
    patched[at : at + len(turned)] = turned
    exif.patch(patched, tags, second, {_THUMBNAIL_LENGTH: len(turned), exif.ORIENTATION: 1})
    return bytes(patched), []


def _turn_jpeg(data: bytes, orientation: int) -> bytes:
    """In no more bytes than it had."""
    with Image.open(io.BytesIO(data), formats=["JPEG"]) as image:
        turned = Image.fromarray(upright(np.asarray(image.convert("RGB")), orientation))
    for quality in 85, 70, 50, 30:
        turned.save(buffer := io.BytesIO(), "JPEG", quality=quality, optimize=True)
        if buffer.tell() <= len(data):
            return buffer.getvalue()
    raise ValueError("the thumbnail has no room")


def in_xmp(packet: bytes, orientation: int) -> tuple[bytes, list[str]]:
    """The Metadata Working Group's regions and Microsoft's are turned."""
    dropped = [what for name, what in _UNTURNED.items() if re.search(b"<" + name, packet)]
    packet = xmp.without(packet, b"|".join(_UNTURNED))
    faces, area, sizes, microsoft = (
        xmp.prefix_of(packet, each) for each in (_FACES, _AREA, _DIMENSIONS, _MICROSOFT)
    )

    def turn_area(element: bytes) -> bytes:
        names = [area + b":" + each for each in (b"x", b"y", b"w", b"h")]
        x, y, *sides = (float(each) for name in names if (each := xmp.value_of(element, name)))
        if xmp.value_of(element, area + b":unit") not in (None, b"normalized"):
            raise ValueError("the area is in pixels")
        values = *_place(x, y, orientation), *_sides(sides, orientation)
        return xmp.with_values(element, dict(zip(names, map(_text, values), strict=False)))

    def turn_sizes(element: bytes) -> bytes:
        names = sizes + b":w", sizes + b":h"
        values = _sides([float(xmp.value_of(element, name) or b"") for name in names], orientation)
        return xmp.with_values(element, dict(zip(names, map(_text, values), strict=True)))

    def turn_rectangle(text: bytes) -> bytes:
        left, top, *sides = map(float, text.split(b","))
        middle = _place(left + sides[0] / 2, top + sides[1] / 2, orientation)
        corner = np.subtract(middle, np.divide(sides := _sides(sides, orientation), 2))
        return b", ".join(map(_text, (*corner, *sides)))

    try:
        packet = xmp.with_elements(packet, faces + b":Area", turn_area)
        packet = xmp.with_elements(packet, faces + b":AppliedToDimensions", turn_sizes)
        return xmp.with_each_value(packet, microsoft + b":Rectangle", turn_rectangle), dropped
    except (ValueError, IndexError):
        regions = faces + rb":Regions|MP:RegionInfo"
        return xmp.without(packet, regions), [*dropped, "its face regions"]


def in_resources(blocks: bytes) -> tuple[bytes, list[str]]:
    """Photoshop's, which may hold a thumbnail."""
    if not (found := _PHOTOSHOPS_THUMBNAIL.search(blocks)):
        return blocks, []
    size = int.from_bytes(found[1])
    return blocks[: found.start()] + blocks[found.end() + size + size % 2 :], ["its thumbnail"]


def _text(number: float) -> bytes:
    return f"{number:.6f}".rstrip("0").rstrip(".").encode()
