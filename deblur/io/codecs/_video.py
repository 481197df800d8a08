"""The frames of a video, through imageio and PyAV."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io import disk
from deblur.io.picture import check_size, formats

_SUFFIXES = ".avi", ".m4v", ".mkv", ".mov", ".mp4", ".webm"
_CONTAINERS = "avi,mov,matroska"  # a playlist under such a name would open other files


def is_video(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not formats.by_content(path)


def read_video(path: Path, max_megapixels: float) -> Iterator[Pixels]:
    """One at a time, upright, as RGB bytes."""
    with disk.reading(path, "a video"):
        try:
            import av
        except ImportError:
            raise InputError("videos need an extra; install it: pip install '.[video]'") from None
        from imageio import v3

        with (
            path.open("rb") as file,
            av.open(file, "r", options={"format_whitelist": _CONTAINERS}) as video,
        ):
            stream = video.streams.video[0]
            check_size(stream.codec_context.width * stream.codec_context.height, max_megapixels)
            turns = round(next(video.decode(stream)).rotation / 90)  # which imageio does not tell
        with path.open("rb") as file:
            for frame in v3.imiter(file, plugin="pyav", extension=path.suffix.lower()):
                yield np.ascontiguousarray(np.rot90(frame, turns))
