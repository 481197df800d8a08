"""The frames of an animated PNG, from and to its chunks."""

import struct
from collections.abc import Callable, Iterator

import numpy as np

from deblur._typing import Pixels
from deblur.io.picture import Picture, check_size, has_alpha

Chunk = tuple[bytes, bytes]
_CONTROL = struct.Struct(">5I2H2B")  # a number, a size, a corner, a delay, and how it is drawn
_CLEAR, _RESTORE = 1, 2  # what becomes of a frame's area before the next is drawn
_USUAL_MILLISECONDS = 100


def add_frames(
    chunks: list[Chunk],
    decode: Callable[[list[Chunk]], Pixels],
    picture: Picture,
    max_megapixels: float,
) -> None:
    """`decode` takes a still picture. Both Pillow and imagecodecs blend a frame's alpha wrongly."""
    first = dict(reversed(chunks))
    (cols, rows), (count, picture.loop) = (
        struct.unpack_from(">II", first[kind]) for kind in (b"IHDR", b"acTL")
    )
    check_size(rows * cols * count, max_megapixels)
    frames: list[tuple[tuple[int, ...], list[Chunk]]] = []
    for kind, body in chunks:
        if kind == b"fcTL":
            frames.append((_CONTROL.unpack(body)[1:], []))
        elif kind == b"IDAT" and not frames:
            picture.leave("its still picture, for viewers that show no animation,")
        elif kind in (b"IDAT", b"fdAT"):
            frames[-1][1].append((b"IDAT", body[4 * (kind == b"fdAT") :]))
    inside = (0 < w <= cols - x and 0 < h <= rows - y for (w, h, x, y, *_), _ in frames)
    if not (0 < count == len(frames) and all(inside)):
        raise ValueError("its frames do not fit its header")

    palette, canvas = [each for each in chunks if each[0] in (b"PLTE", b"tRNS")], None
    for (width, height, left, top, *_, disposal, blends), stream in frames:
        header = b"IHDR", struct.pack(">II", width, height) + first[b"IHDR"][8:]
        frame, area = decode([header, *palette, *stream]), np.s_[top:, left:]
        canvas = np.zeros((rows, cols, *frame.shape[2:]), frame.dtype) if canvas is None else canvas
        picture.pages.append(page := canvas.copy())
        under = canvas[area][:height, :width]
        drawn = _over(frame, under) if blends and has_alpha(frame) else frame
        page[area][:height, :width] = drawn
        if disposal != _RESTORE:
            under[:] = 0 if disposal == _CLEAR else drawn
    if count > 1:
        picture.durations = [1000 * each[4] / (each[5] or 100) for each, _ in frames]


def _over(upper: Pixels, lower: Pixels) -> Pixels:
    """Porter and Duff's, on colours that are not premultiplied."""
    white = np.float32(np.iinfo(upper.dtype).max)
    own = upper[..., -1:] / white
    through = lower[..., -1:] / white * (1 - own)
    colours = (upper[..., :-1] * own + lower[..., :-1] * through) / np.maximum(own + through, 1e-9)
    return np.rint(np.dstack([colours, white * (own + through)])).astype(upper.dtype)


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
