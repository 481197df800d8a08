"""Pictures that follow each other in a pipe, as ffmpeg's image2pipe writes them."""

import contextlib
import io
import re
from collections.abc import Iterator
from importlib import import_module
from itertools import islice
from pathlib import Path

from deblur._errors import InputError
from deblur.io.codecs._images import read_picture
from deblur.io.picture import Format, formats

_BLOCK, _BYTES_A_PIXEL = 1 << 20, 8
_SIGNATURE = 18  # bytes, for the formats that say where they end
_PADDING = b"\0\r\n\t "
_SUSPECTS = 16  # places where a second picture might begin


def split_stream(
    stream: io.BufferedIOBase, name: Path, max_megapixels: float
) -> Iterator[tuple[bytes, bool]]:
    """Each picture's bytes, and whether another follows. No more than one is held at a time.

    What follows a picture and is none, such as a motion photo's film, belongs to it.
    """
    data, limit = bytearray(), _BLOCK + _BYTES_A_PIXEL * 1e6 * max_megapixels

    def read(least: int) -> bool:
        """Until there are that many bytes. False if the stream ends before."""
        while len(data) < least and (more := stream.read1(_BLOCK)):
            data.extend(more)
            if len(data) > limit:
                raise InputError(
                    f"{name}: a picture goes on beyond {limit / 1e6:,.0f} MB; "
                    "raise --max-megapixels if that is intended"
                )
        return len(data) >= least

    def start_after(end: int) -> int | None:
        """That of the next picture."""
        while read(end + 1) and data[end] in _PADDING:
            end += 1
        read(end + _SIGNATURE)
        return end if formats.by_signature(bytes(data[end : end + formats.HEAD])) else None

    read(formats.HEAD)
    while found := formats.by_signature(bytes(data[: formats.HEAD])):
        while (end := _end_of(found, bytes(data))) is None and read(len(data) + 1):
            if len(data) > _BLOCK:  # so that a long picture is looked through only a few times
                read(len(data) * 9 // 8)
        start = None if end is None else start_after(end)
        if start is None:
            read(int(limit) + 1)
            if end is None:
                _check_single(bytes(data), found, name, max_megapixels)
            yield bytes(data), False
            return
        yield bytes(data[:end]), True
        del data[:start]
    raise InputError(f"{name}: it is not a picture; give a {formats.NAMES} file")


def _end_of(found: Format, data: bytes) -> int | None:
    if found.name in ("PNG", "JPEG", "PNM"):
        end: int | None = import_module(f"{__package__}._{found.codec}").end_of(data)
        return end
    if found.name == "BMP":
        return int.from_bytes(data[2:6], "little") or None
    return 8 + int.from_bytes(data[4:8], "little") if found.name == "WEBP" else None


def _check_single(data: bytes, found: Format, name: Path, max_megapixels: float) -> None:
    """A reader would take the first of several files that do not say where they end."""

    def shape_from(start: int) -> tuple[int, ...] | None:
        with contextlib.suppress(InputError):
            return read_picture(name, max_megapixels, data[start:]).pages[0].shape
        return None

    starts = (each.start() for each in re.finditer(found.signature, data, re.DOTALL))
    shapes = set(filter(None, map(shape_from, islice(starts, 1, _SUSPECTS))))
    if shapes and shape_from(0) in shapes:  # one of another size is a preview within the first
        raise InputError(
            f"{name}: several {found.name} pictures follow each other, and cannot be told apart; "
            "pipe them as PNG, PPM or JPEG"
        )
