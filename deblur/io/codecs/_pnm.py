"""PBM, PGM and PPM. Pillow keeps only 8 bits of a deeper PPM, so those are read here."""

import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from deblur.io.codecs import _pillow
from deblur.io.picture import Picture, check_size, widen

_NUMBER = rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)"
_HEADER = re.compile(rb"P([2356])" + 3 * _NUMBER + rb"\s")


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    header = _HEADER.match(source.read(4096))
    comments = re.findall(rb"# ?([^\r\n]*)", header[0]) if header else []
    if header is None or int(header[4]) <= 255:
        source.seek(0)
        return replace(_pillow.read(source, max_megapixels), comments=comments)
    kind, cols, rows, white = map(int, header.groups())
    check_size(rows * cols, max_megapixels)
    if white > 65535:
        raise ValueError("the largest PNM value is 65535")
    source.seek(header.end())
    data = source.read()
    shape = (rows, cols, 3) if kind in (3, 6) else (rows, cols)
    if kind in (5, 6):
        values = np.frombuffer(data, ">u2", int(np.prod(shape)))
    else:
        values = np.array(re.sub(rb"#.*", b"", data).split(), np.uint16)
    return Picture(
        [widen(values.reshape(shape), white)], comments=comments, bits=white.bit_length()
    )


def end_of(data: bytes) -> int | None:
    """Where the picture that starts the data ends, if the data tells."""
    if header := _HEADER.match(data):
        kind, cols, rows, white = map(int, header.groups())
        if kind > 3:
            return header.end() + rows * cols * (3 if kind == 6 else 1) * (1 + (white > 255))
    if header := re.match(b"P4" + 2 * _NUMBER + rb"\s", data):
        return header.end() + (int(header[1]) + 7) // 8 * int(header[2])
    return None


def encode(picture: Picture) -> bytes:
    page = picture.pages[0]
    kind, white = 5 if page.ndim == 2 else 6, np.iinfo(page.dtype).max
    lines = b"".join(b"# %s\n" % line for each in picture.comments for line in each.splitlines())
    header = b"P%d\n%s%d %d\n%d\n" % (kind, lines, page.shape[1], page.shape[0], white)
    return header + page.astype(page.dtype.newbyteorder(">")).tobytes()
