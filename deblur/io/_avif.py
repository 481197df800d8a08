"""AVIF. The library codes pixels of any depth but knows no metadata, so we place the boxes."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np

from deblur.io._boxes import Container, box
from deblur.io._colour import Colour
from deblur.io._picture import Picture, check_size, widen

_XMP = b"application/rdf+xml"


def read(path: Path, max_megapixels: float) -> Picture:
    data = path.read_bytes()
    file = Container(data)
    sizes = (struct.unpack(">4xII", body) for name, body in file.properties if name == b"ispe")
    check_size(max(cols * rows for cols, rows in sizes), max_megapixels)
    page = np.asarray(imagecodecs.avif_decode(data, index=0, numthreads=1))
    picture, flags = Picture([]), dict(file.properties)[b"av1C"][2]
    picture.bits = 8 if page.itemsize == 1 else 12 if flags & 0x20 else 10
    for name, body in file.properties_of(file.primary):
        if name == b"colr" and body[:4] in (b"prof", b"rICC"):
            picture.icc = body[4:]
        elif name == b"irot":
            page = np.rot90(page, body[0] % 4)
        elif name == b"imir":
            page = np.flip(page, body[0] % 2)
        elif name == b"clap":
            picture.leave("its crop")
    for name, item, targets in file.links:
        if name == b"cdsc" and file.primary in targets:
            content = file.content(item)
            if file.kinds[item] == b"Exif":
                picture.exif = content[4 + int.from_bytes(content[:4]) :]
            else:
                picture.xmp = content
    file.describe(picture)
    picture.pages.append(widen(page, 2**picture.bits - 1))
    return picture.turn_upright(1)


def encode(picture: Picture) -> bytes:
    page, colour = picture.pages[0], picture.colour or Colour()
    deep = page.itemsize > 1
    data = imagecodecs.avif_encode(
        np.rint(page * np.float32(1023 / 65535)).astype(np.uint16) if deep else page,
        level=92,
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
