"""JPEG. Only the pixels go through a library: the segments around them are kept as bytes."""

import io
import re
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io.codecs import _pillow
from deblur.io.metadata import exif, xmp
from deblur.io.picture import Part, Picture, check_size, widen

_APP0, _APP1, _APP2, _APP13, _APP14, _COMMENT = 0xE0, 0xE1, 0xE2, 0xED, 0xEE, 0xFE
_EXIF, _ICC, _IPTC, _MPF = b"Exif\0\0", b"ICC_PROFILE\0", b"Photoshop 3.0\0", b"MPF\0"
_XMP, _EXTENSION = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_PILLOWS, _LIBJPEGS = {0xC0, 0xC1, 0xC2}, {0xC3, 0xC9, 0xCA}
_START, _END, _SCAN = 0xD8, 0xD9, 0xDA
_BETWEEN_SCANS = {0xC4, 0xCC, 0xDB, 0xDC, 0xDD, _COMMENT, *range(_APP0, _APP0 + 16)}
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")
# libjpeg makes up what is missing. Where nothing is, what follows the data changes no pixel.
_ENDINGS = [filler * 64 + b"\xff\xd9" for filler in (b"\0", b"\xaa")]
_LONGEST = 65533


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    data, picture = source.read(), Picture([])
    stream, profile, extension = [data[:2]], {}, {}
    frame, end, others, at, is_ended = None, len(data), 0, 2, False
    for marker, start, stop in _segments(data):
        body = data[start + 4 : stop]
        if marker == _END:
            end, is_ended = stop, stop > start
        elif marker in _FRAMES:
            frame = frame or (marker, *struct.unpack_from(">BHHB", body))
        elif marker == _APP0 and body.startswith(b"JFIF\0"):
            picture.dpi = _density(body)
        elif marker >= _APP0 and not (marker == _APP14 and body.startswith(b"Adobe")):
            stream.append(data[at:start])
            at = stop
            if marker == _APP2 and body.startswith(_ICC):
                profile[body[12:13]] = body[14:]
            elif marker == _APP1 and body.startswith(_EXTENSION):
                extension[body[71:75]] = body[75:]
            elif marker == _APP2 and body.startswith(_MPF):
                others = _end_of_others(body[4:], start + 8)
            else:
                _take(marker, body, picture)
    picture.icc = b"".join(part for _, part in sorted(profile.items())) or None
    picture.extended_xmp = b"".join(part for _, part in sorted(extension.items())) or None
    picture.dpi = picture.dpi or exif.dpi_of(picture.exif or b"")
    film = -1 if is_ended else data.find(b"ftyp", at, end)
    after = film - 4 if film > 0 else end
    _take_trailer(data[after : max(after, others)], data[max(after, others) :], picture)
    if frame is None:
        raise EOFError("the JPEG data has no frame")
    check_size(frame[2] * frame[3], max_megapixels)
    coded = b"".join([*stream, data[at:end]])
    decode = partial(_decode, frame=frame, max_megapixels=max_megapixels)
    if not is_ended:
        first, second = (decode(coded + ending, picture=Picture([])) for ending in _ENDINGS)
        if not np.array_equal(first, second):
            raise EOFError("the JPEG data ends early")
        coded += _ENDINGS[0]
    picture.pages = [decode(coded, picture=picture)]
    return picture.turn_upright()


def end_of(data: bytes) -> int | None:
    """Where the picture that starts the data ends, with any further ones that it indexes."""
    others = 0
    for marker, start, stop in _segments(data):
        if marker == _APP2 and data[start + 4 : start + 8] == _MPF:
            others = _end_of_others(data[start + 8 : stop], start + 8)
        elif marker == _END and stop > start:
            return max(stop, others)
    return None


def _segments(data: bytes) -> Iterator[tuple[int, int, int]]:
    """The marker, start and stop of each, up to the first picture's end.

    Some phones write no marker for the end. It then has no length, and lies where the data stops
    being segments.
    """
    at, has_scan = 2, False
    while found := _MARKER.search(data, at):
        marker, start = found[0][1], found.start()
        at = (
            start
            + 2
            + (0 if marker in (_START, _END) else int.from_bytes(data[start + 2 : start + 4]))
        )
        if marker == _SCAN:
            is_segment = at - start == 8 + 2 * int.from_bytes(data[start + 4 : start + 5])
        else:
            is_segment = marker in _BETWEEN_SCANS and data[at : at + 1] == b"\xff"
        if has_scan and not is_segment and marker != _END:
            marker, at = _END, start
        yield marker, start, at
        has_scan |= marker == _SCAN
        if marker == _END:
            return


def _take(marker: int, body: bytes, picture: Picture) -> None:
    if marker == _APP1 and body.startswith(_EXIF):
        picture.exif = (picture.exif or b"") + body[len(_EXIF) :]
    elif marker == _APP1 and body.startswith(_XMP) and not picture.xmp:
        picture.xmp = body[len(_XMP) :]
    elif marker == _APP13 and body.startswith(_IPTC):
        picture.iptc = (picture.iptc or b"") + body[len(_IPTC) :]
    elif marker == _COMMENT:
        picture.comments.append(body)
    elif marker == 0xEB and body.startswith(b"JP"):  # a signature, or layers, of the old pixels
        picture.leave("its JUMBF data, such as content credentials,")
    elif not body.startswith(b"urn:iso:std:iso:ts:21496"):  # which only announces a gain map
        name = f"its APP{marker - _APP0} segment"
        picture.parts.append(Part("JPEG", name, bytes([marker]), body))


def _density(jfif: bytes) -> tuple[float, float] | None:
    unit, across, down = struct.unpack_from(">BHH", jfif.ljust(12, b"\0"), 7)
    inch = {1: 1, 2: 2.54}.get(unit)
    return (inch * across, inch * down) if inch and across and down else None


def _end_of_others(index: bytes, origin: int) -> int:
    """Where the further pictures end, by their index, which counts from `origin`."""
    tags = exif.Tags(index)
    table = tags.first.get(0xB002, exif.Entry(0, 0, b"")).data
    rows = struct.iter_unpack(tags.order + "4xII4x", table[: len(table) // 16 * 16])
    return max((origin + offset + size for size, offset in rows if offset), default=0)


def _take_trailer(pictures: bytes, rest: bytes, picture: Picture) -> None:
    """Further pictures would still be blurred. A film is found from the file's end, so it stays."""
    if re.search(xmp.GAIN_MAP + b"|iso:ts:21496", pictures):
        picture.leave("its HDR gain map")
    elif pictures:
        picture.leave("its second picture (a stereo view, a depth map or a preview)")
    if pictures and picture.xmp:
        picture.xmp = xmp.without_gain_map(picture.xmp)
    if rest.strip(b"\0\xff"):
        name = "its film" if b"ftyp" in rest else "the data that follows its picture"
        picture.parts.append(Part("JPEG", name, b"trailer", rest))


def _decode(data: bytes, frame: tuple[int, ...], picture: Picture, max_megapixels: float) -> Pixels:
    """Pillow is the quicker to import and alone knows CMYK, but it has a size limit of its own."""
    kind, bits, rows, cols, colours = frame
    is_allowed = rows * cols <= (Image.MAX_IMAGE_PIXELS or rows * cols)
    if kind in _PILLOWS and bits == 8 and (is_allowed or colours == 4):
        with _pillow.open_image(io.BytesIO(data), "Jpeg", max_megapixels) as image:
            return _pillow.pixels_of(image, picture)
    if kind not in _PILLOWS | _LIBJPEGS:
        raise InputError("this rare kind of JPEG is not supported; save it as TIFF or PNG")
    import imagecodecs

    picture.bits = bits
    return widen(np.asarray(imagecodecs.jpeg8_decode(data)), 2**bits - 1)


def encode(picture: Picture) -> bytes:
    buffer = io.BytesIO()
    options: dict[str, Any] = {"dpi": picture.dpi} if picture.dpi else {}
    Image.fromarray(picture.pages[0]).save(
        buffer, "JPEG", quality=picture.quality or 95, subsampling=0, **options
    )
    data = buffer.getvalue()
    _, _, jfif_end = next(_segments(data))
    segments = (struct.pack(">BBH", 0xFF, m, len(body) + 2) + body for m, body in _tags(picture))
    trailer = (part.data for part in picture.parts if part.key == b"trailer")
    return b"".join([data[:jfif_end], *segments, data[jfif_end:], *trailer])


def _tags(picture: Picture) -> Iterator[tuple[int, bytes]]:
    def cut(data: bytes | None, head: int) -> list[tuple[int, bytes]]:
        step = _LONGEST - head
        return [(at, data[at : at + step]) for at in range(0, len(data), step)] if data else []

    packet, extension = picture.xmp, picture.extended_xmp or b""
    if packet and len(_XMP + packet) > _LONGEST:
        packet, extension = xmp.stub_for(packet), packet
    if picture.exif:
        yield _APP1, _EXIF + picture.exif
    if packet:
        yield _APP1, _XMP + packet
    for at, piece in cut(extension, 75):
        yield (
            _APP1,
            _EXTENSION
            + xmp.guid_of(extension, packet)
            + struct.pack(">II", len(extension), at)
            + piece,
        )
    for number, (_, piece) in enumerate(pieces := cut(picture.icc, 14), 1):
        yield _APP2, _ICC + bytes([number, len(pieces)]) + piece
    yield from ((_APP13, _IPTC + piece) for _, piece in cut(picture.iptc, len(_IPTC)))
    yield from ((part.key[0], part.data) for part in picture.parts if len(part.key) == 1)
    yield from ((_COMMENT, piece) for comment in picture.comments for _, piece in cut(comment, 0))
