"""AVIF. The library codes pixels of any depth but knows no metadata, so we place the boxes."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io.codecs._av1 import colour_of
from deblur.io.codecs._boxes import Container, box, boxes, spans
from deblur.io.metadata import Colour
from deblur.io.picture import Picture, check_size, widen

_XMP = b"application/rdf+xml"


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    data = source.read()
    if b"meta" not in dict(boxes(data)):
        raise InputError("AVIF that is only a film is not supported; save a frame as a picture")
    file = Container(data)
    sizes = (struct.unpack(">4xII", body) for name, body in file.properties if name == b"ispe")
    check_size(max(cols * rows for cols, rows in sizes), max_megapixels)
    page = np.asarray(imagecodecs.avif_decode(_still(data), numthreads=1))
    coded = _first_coded_item(file)
    depth = 12 if dict(file.properties_of(coded))[b"av1C"][2] & 0x20 else 10
    picture = Picture([], bits=8 if page.itemsize == 1 else depth)
    for name, body in file.properties_of(file.primary):
        if name == b"colr" and body[:4] in (b"prof", b"rICC"):
            picture.icc = body[4:]
        elif name == b"irot":
            page = np.rot90(page, body[0] % 4)
        elif name == b"imir":
            page = np.flip(page, body[0] % 2)
        elif name == b"clap":
            page = _crop(page, body, picture)
    for name, item, targets in file.links:
        if name == b"cdsc" and file.primary in targets:
            content = file.content(item)
            if file.kinds[item] == b"Exif":
                picture.exif = content[4 + int.from_bytes(content[:4]) :]
            else:
                picture.xmp = content
    file.describe(picture)
    if not (picture.colour or picture.icc):
        picture.colour = colour_of(file.content(coded))
    picture.pages.append(np.ascontiguousarray(widen(page, 2**picture.bits - 1)))
    return picture.mark_upright()


def _still(data: bytes) -> bytes:
    """With its film hidden. To ask the decoder for one frame of a film corrupts the heap."""
    still = bytearray(data)
    for name, start, _, end in spans(data):
        if name == b"ftyp":
            still[start:end] = data[start:end].replace(b"avis", b"avif")
        elif name == b"moov":
            still[start + 4 : start + 8] = b"free"
    return bytes(still)


def _first_coded_item(file: Container) -> int:
    """The primary item, or its first tile."""
    item = file.primary
    for _ in file.links:
        parts = [to for name, source, to in file.links if (name, source) == (b"dimg", item)]
        item = parts[0][0] if parts else item
    return item


def _crop(page: Pixels, aperture: bytes, picture: Picture) -> Pixels:
    """The box has a width and a height, and then the offsets of their middle, as fractions."""
    fractions = np.reshape(struct.unpack(">4IiIiI", aperture), (2, 2, 2))
    (sides, offsets), whole = fractions[..., 0] / fractions[..., 1].clip(1), page.shape[1::-1]
    corner = offsets + (whole - sides) / 2
    if (np.r_[sides, corner] % 1).any() or min(*corner, *(whole - corner - sides), *sides - 1) < 0:
        picture.leave("its crop")
        return page
    (left, top), (right, bottom) = corner.astype(int), (corner + sides).astype(int)
    return page[top:bottom, left:right]


def encode(picture: Picture) -> bytes:
    page, colour = picture.pages[0], picture.colour or Colour()
    deep = page.itemsize > 1
    data = imagecodecs.avif_encode(
        np.rint(page * np.float32(1023 / 65535)).astype(np.uint16) if deep else page,
        level=picture.quality or 92,
        speed=8,
        bitspersample=10 if deep else 8,
        primaries=colour.primaries,
        transfer=colour.transfer,
        numthreads=1,
    )
    return _with_tags(Container(bytes(data)), picture)


def _with_tags(file: Container, picture: Picture) -> bytes:
    contents, entries = {item: file.content(item) for item in file.kinds}, file.meta[b"iinf"][6:]
    links = file.meta.get(b"iref", bytes(4))
    tags = {
        b"Exif\0": picture.exif and bytes(4) + picture.exif,
        b"mime\0" + _XMP + b"\0": picture.xmp,
    }
    for kind, content in tags.items():
        if content:
            contents[item := max(contents) + 1] = content
            entries += box(b"infe", struct.pack(">B3xH2x", 2, item), kind)
            links += box(b"cdsc", struct.pack(">3H", item, 1, file.primary))
    if picture.icc:
        file.properties.append((b"colr", b"prof" + picture.icc))
        file.uses[file.primary].append((len(file.properties), 0))
    uses = (
        struct.pack(">HB", item, len(own))
        + bytes(number + 128 * essential for number, essential in own)
        for item, own in file.uses.items()
    )
    properties = box(b"ipco", *(box(*each) for each in file.properties))
    properties += box(b"ipma", struct.pack(">4xI", len(file.uses)), *uses)

    def head(start: int) -> bytes:
        places = struct.pack(">4xBxH", 0x44, len(contents))
        for item, content in contents.items():
            places += struct.pack(">H2xHII", item, 1, start, len(content))
            start += len(content)
        meta = {b"hdlr": file.meta[b"hdlr"], b"pitm": file.meta[b"pitm"], b"iloc": places}
        meta |= {
            b"iinf": struct.pack(">4xH", len(contents)) + entries,
            b"iref": links,
            b"iprp": properties,
        }
        inner = (box(name, body) for name, body in meta.items() if any(body))
        return box(b"ftyp", file.top[b"ftyp"]) + box(b"meta", bytes(4), *inner)

    return head(len(head(0)) + 8) + box(b"mdat", *contents.values())
