"""PBM, PGM and PPM. Pillow keeps only 8 bits of a deeper PPM, so those are read here."""

import re
from pathlib import Path

import numpy as np

from deblur.io import _pillow
from deblur.io._picture import Picture, check_size, widen

_NUMBER = rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)"
_HEADER = re.compile(rb"P([2356])" + 3 * _NUMBER + rb"\s")


def read(path: Path, max_megapixels: float) -> Picture:
    with path.open("rb") as file:
        header = _HEADER.match(file.read(4096))
        if header is None or int(header[4]) <= 255:
            return _pillow.read(path, max_megapixels)
        kind, cols, rows, white = map(int, header.groups())
        check_size(rows * cols, max_megapixels)
        if white > 65535:
            raise ValueError("the largest PNM value is 65535")
        file.seek(header.end())
        data = file.read()
    shape = (rows, cols, 3) if kind in (3, 6) else (rows, cols)
    if kind in (5, 6):
        values = np.frombuffer(data, ">u2", int(np.prod(shape)))
    else:
        values = np.array(re.sub(rb"#.*", b"", data).split(), np.uint16)
    return Picture([widen(values.reshape(shape), white)])


def encode(picture: Picture) -> bytes:
    page = picture.pages[0]
    kind, white = 5 if page.ndim == 2 else 6, np.iinfo(page.dtype).max
    header = f"P{kind}\n{page.shape[1]} {page.shape[0]}\n{white}\n"
    return header.encode() + page.astype(page.dtype.newbyteorder(">")).tobytes()
