"""The frames of a video, through PyAV."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from deblur._errors import InputError
from deblur.io import disk
from deblur.io.metadata import Colour
from deblur.io.picture import Picture, check_size, formats

_SUFFIXES = ".avi", ".m4v", ".mkv", ".mov", ".mp4", ".webm"
_CONTAINERS = "avi,mov,matroska"  # a playlist under such a name would open other files
_HDR_CURVES, _WIDE_PRIMARIES = (16, 18), (9, 11, 12)  # by H.273; any other video is shown as sRGB
_DPI = 144


def is_video(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not formats.by_content(path)


def read_video(path: Path, max_megapixels: float) -> Iterator[Picture]:
    """One at a time, in RGB, as a player turns them."""
    with disk.explain_errors(path, "a video"):
        try:
            import av
        except ImportError:
            raise InputError("videos need an extra; install it: pip install '.[video]'") from None
        with (
            path.open("rb") as file,
            av.open(file, "r", options={"format_whitelist": _CONTAINERS}) as video,
        ):
            stream = video.streams.video[0]
            check_size(stream.codec_context.width * stream.codec_context.height, max_megapixels)
            for frame in video.decode(stream):
                yield _as_picture(frame, stream)


def _as_picture(frame: Any, stream: Any) -> Picture:
    is_deep, coder = frame.format.components[0].bits > 8, stream.codec_context
    pixels = frame.to_ndarray(format="rgb48le" if is_deep else "rgb24")
    picture, aspect = Picture([]), float(stream.sample_aspect_ratio or 1)
    if coder.color_trc in _HDR_CURVES or coder.color_primaries in _WIDE_PRIMARIES:
        picture.colour = Colour(int(coder.color_primaries), int(coder.color_trc))
    if matrix := frame.side_data.get("DISPLAYMATRIX"):  # it takes (x, y) to (ax + cy, bx + dy)
        a, b, _, c, d, *_ = np.frombuffer(matrix, np.int32).tolist()
        if abs(b) > abs(a):
            pixels, a, d, aspect = pixels.swapaxes(0, 1), c, b, 1 / aspect
        pixels = pixels[:: -1 if d < 0 else 1, :: -1 if a < 0 else 1]
    if aspect != 1:
        picture.dpi = _DPI / aspect, _DPI
        picture.notes.append("its pixels are not square, which only its resolution now says")
    picture.pages = [np.ascontiguousarray(pixels)]
    return picture
