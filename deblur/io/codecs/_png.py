"""PNG. Pillow keeps only 8 bits of 16-bit colour, so the pixels go through libpng."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io.codecs import _apng
from deblur.io.metadata import SRGB, UNKNOWN, Colour, with_record
from deblur.io.picture import Part, Picture, check_size, in_one_mode

_SIGNATURE, _HEADER_END = b"\x89PNG\r\n\x1a\n", 33
_XMP, _IPTC = b"XML:com.adobe.xmp", b"Raw profile type iptc"
_RAW_PROFILES = {  # ImageMagick's, and the field of a picture that each is
    b"Raw profile type exif": "exif",
    b"Raw profile type APP1": "exif",
    b"Raw profile type xmp": "xmp",
    b"Raw profile type icc": "icc",
    _IPTC: "iptc",
}
_PIXELS = b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND", b"acTL", b"fcTL", b"fdAT"
_COLOUR, _TEXT = (b"cICP", b"sRGB", b"gAMA", b"cHRM"), (b"tEXt", b"zTXt", b"iTXt")
_STILL_TRUE = b"tIME", b"mDCV", b"cLLI", b"sCAL", b"sPLT"  # though they say that an edit voids them
_OF_THE_STORAGE = b"sBIT", b"hIST", b"iDOT"
_MOST_INFLATED = 64_000_000


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    cols, rows = struct.unpack_from(">II", head := source.read(_HEADER_END), 16)
    check_size(rows * cols, max_megapixels)
    data, picture = head + source.read(), Picture([])
    pixels, colour, length = [], {}, 8
    for kind, body, is_sound in _chunks(data):
        length += 12 + len(body)
        try:
            if not (is_sound or kind == b"IEND"):
                raise ValueError("a PNG checksum is wrong")
            if kind in _PIXELS:
                pixels.append((kind, body))
            elif kind in _COLOUR:
                _colour({kind: body})  # which fails for a damaged one
                colour[kind] = body
            else:
                _take(kind, body, picture)
        except (IndexError, ValueError, struct.error, zlib.error) as error:
            if kind in _PIXELS or isinstance(error, InputError):
                raise
            picture.leave(f"its damaged {kind.decode('latin-1')} chunk")  # as libpng does
    if data[length:].strip(b"\0"):
        picture.leave("the data that follows its picture")
    picture.colour = _colour(colour)
    if colour.get(b"cICP", b"\1")[-1] == 0:
        picture.notes.append("its narrow range is not kept, so the colours will look pale")
    if any(kind == b"acTL" for kind, _ in pixels):
        _apng.add_frames(pixels, _decode, picture, max_megapixels)
    else:
        picture.pages.append(_decode(pixels))
    return picture.turn_upright()


def end_of(data: bytes) -> int | None:
    """Where the picture that starts the data ends, if the data goes that far."""
    at = 8
    while at + 8 <= len(data):
        kind, at = data[at + 4 : at + 8], at + 12 + int.from_bytes(data[at : at + 4])
        if kind == b"IEND":
            return at
    return None


def _decode(chunks: list[_apng.Chunk]) -> Pixels:
    pieces = (_chunk(*each) for each in [*chunks, (b"IEND", b"")])
    return np.asarray(imagecodecs.png_decode(b"".join([_SIGNATURE, *pieces])))


def _take(kind: bytes, body: bytes, picture: Picture) -> None:
    keyword, _, rest = body.partition(b"\0")
    if kind == b"eXIf":
        picture.exif = body
    elif kind == b"iCCP":
        picture.icc = _inflate(rest[1:])
    elif kind == b"pHYs" and body[8:] == b"\1" and all(metre := struct.unpack(">II", body[:8])):
        picture.dpi = metre[0] * 0.0254, metre[1] * 0.0254
    elif kind in _TEXT and keyword == _XMP:
        picture.xmp = _text(kind, rest)
    elif kind in _TEXT and (field := _RAW_PROFILES.get(keyword)):
        _, _, digits = _text(kind, rest).decode().split(None, 2)  # after a name and a length
        profile = bytes.fromhex(digits)
        if field == "iptc" and not profile.startswith(b"8BIM"):
            profile = with_record(b"", profile)
        setattr(picture, field, getattr(picture, field) or profile)
    elif kind in _TEXT and keyword == b"Comment":
        picture.comments.append(_text(kind, rest))
    elif kind in _TEXT:
        picture.parts.append(Part("PNG", f"its text {keyword.decode('latin-1')!r}", kind, body))
    elif kind[3:].islower() or kind in _STILL_TRUE:
        picture.parts.append(Part("PNG", f"its {kind.decode('latin-1')} chunk", kind, body))
    elif kind not in _OF_THE_STORAGE:
        picture.leave(f"its {kind.decode('latin-1')} chunk")


def _text(kind: bytes, rest: bytes) -> bytes:
    if kind == b"iTXt":
        text = rest[2:].split(b"\0", 2)[2]
        return _inflate(text) if rest[0] else text
    return _inflate(rest[1:]) if kind == b"zTXt" else rest


def _inflate(data: bytes) -> bytes:
    inflated = zlib.decompressobj().decompress(data, _MOST_INFLATED)
    if len(inflated) == _MOST_INFLATED:
        raise InputError("its metadata is over 64 MB; save it again with less")
    return inflated


def _colour(chunks: dict[bytes, bytes]) -> Colour | None:
    if b"cICP" in chunks:
        return Colour(chunks[b"cICP"][0], chunks[b"cICP"][1])
    if b"sRGB" in chunks:
        return Colour(1, SRGB)
    gamma = int.from_bytes(chunks.get(b"gAMA", b""))
    xy = (
        tuple(n / 1e5 for n in struct.unpack(">8I", chunks[b"cHRM"])) if b"cHRM" in chunks else None
    )
    return Colour(gamma=1e5 / gamma if gamma else None, chromaticities=xy) if gamma or xy else None


def encode(picture: Picture) -> bytes:
    pages = in_one_mode(picture.pages)
    files = [bytes(imagecodecs.png_encode(np.ascontiguousarray(page), level=3)) for page in pages]
    head = files[0][:_HEADER_END] + b"".join(_chunk(*each) for each in _tags(picture))
    if len(files) == 1:
        return head + files[0][_HEADER_END:]
    streams = [
        b"".join(body for kind, body, _ in _chunks(each) if kind == b"IDAT") for each in files
    ]
    frames = (_chunk(*each) for each in _apng.frame_chunks(picture, streams))
    return b"".join([head, *frames, _chunk(b"IEND", b"")])


def _tags(picture: Picture) -> Iterator[tuple[bytes, bytes]]:
    if picture.colour:
        yield from _colour_chunks(picture.colour, profiled=bool(picture.icc))
    if picture.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.icc)
    if picture.exif:
        yield b"eXIf", picture.exif
    if picture.xmp:
        yield b"iTXt", _XMP + bytes(5) + picture.xmp
    if picture.iptc:  # as ImageMagick and ExifTool keep it
        text = f"\niptc\n{len(picture.iptc):8}\n{picture.iptc.hex(chr(10), -36)}\n"
        yield b"zTXt", _IPTC + bytes(2) + zlib.compress(text.encode())
    if picture.dpi:
        yield b"pHYs", struct.pack(">IIB", *(min(round(d / 0.0254), 2**31) for d in picture.dpi), 1)
    for comment in picture.comments:
        unicode = not comment.isascii() and comment.decode(errors="ignore").encode() == comment
        yield b"iTXt" if unicode else b"tEXt", b"Comment" + bytes(5 if unicode else 1) + comment
    yield from ((part.key, part.data) for part in picture.parts)


def _colour_chunks(colour: Colour, *, profiled: bool) -> Iterator[tuple[bytes, bytes]]:
    if colour.gamma:
        yield b"gAMA", struct.pack(">I", round(1e5 / colour.gamma))
    if not colour.is_coded and (colour.chromaticities or colour.primaries != UNKNOWN) and colour.xy:
        yield b"cHRM", struct.pack(">8I", *(max(0, round(1e5 * n)) for n in colour.xy))
    if colour == Colour(1, SRGB) and not profiled:
        yield b"sRGB", b"\0"
    elif colour.is_coded and not colour.is_default:
        primaries, transfer = (
            usual if n == UNKNOWN else n for n, usual in zip(colour[:2], (1, SRGB), strict=True)
        )
        yield b"cICP", bytes([primaries, transfer, 0, 1])


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes, bool]]:
    """The kind and the body of each that is whole, and whether its checksum is right."""
    at, kind = 8, b""
    while kind != b"IEND":
        length, kind = struct.unpack(">I4s", data[at : at + 8].ljust(8))
        body, end = data[at + 8 : at + 8 + length], at + 12 + length
        if end > len(data) or not kind.isalpha():  # libpng finds out whether pixels are missing
            return
        yield kind, body, zlib.crc32(body, zlib.crc32(kind)) == int.from_bytes(data[end - 4 : end])
        at = end


def _chunk(kind: bytes, body: bytes) -> bytes:
    checksum = zlib.crc32(body, zlib.crc32(kind))
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", checksum)
