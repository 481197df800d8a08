"""The frames of an animated PNG, from and to its chunks."""

import struct
from collections.abc import Iterator

import imagecodecs
import numpy as np

from deblur.io.picture import Picture, check_size

Chunk = tuple[bytes, bytes]
_CONTROL = struct.Struct(">5I2H2B")  # a number, a size, a corner, a delay, and how it is drawn
_USUAL_MILLISECONDS = 100


def add_frames(data: bytes, chunks: list[Chunk], picture: Picture, max_megapixels: float) -> None:
    """`data` is the file that the chunks make."""
    first = dict(reversed(chunks))
    (cols, rows), (count, picture.loop) = (
        struct.unpack_from(">II", first[kind]) for kind in (b"IHDR", b"acTL")
    )
    controls = [_CONTROL.unpack(body) for kind, body in chunks if kind == b"fcTL"]
    check_size(rows * cols * (count + 1), max_megapixels)
    # The decoder trusts these, and would write beyond its frames.
    inside = (0 < w <= cols - x and 0 < h <= rows - y for _, w, h, x, y, *_ in controls)
    if not (0 < count == len(controls) and all(inside)):
        raise ValueError("its frames do not fit its header")
    frames = np.asarray(imagecodecs.apng_decode(data))
    frames = frames[None] if frames.shape[:2] == (rows, cols) and count == 1 else frames
    picture.pages = list(frames[-count:])
    if count > 1:
        picture.durations = [1000 * each[5] / (each[6] or 100) for each in controls]
    if len(frames) > count:
        picture.leave("its still picture, for viewers that show no animation,")


def frame_chunks(picture: Picture, streams: list[bytes]) -> Iterator[Chunk]:
    """`streams` are the frames' compressed pixels."""
    rows, cols = picture.pages[0].shape[:2]
    yield b"acTL", struct.pack(">II", len(streams), picture.loop or 0)
    for index, stream in enumerate(streams):
        duration = picture.durations[index] if picture.durations else _USUAL_MILLISECONDS
        unit = 1000 if duration < 2**16 else 1
        delay = min(round(duration * unit / 1000), 2**16 - 1), unit
        yield b"fcTL", _CONTROL.pack(max(0, 2 * index - 1), cols, rows, 0, 0, *delay, 0, 0)
        yield (b"fdAT", struct.pack(">I", 2 * index) + stream) if index else (b"IDAT", stream)
