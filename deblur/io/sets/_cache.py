"""Rows that are gathered on disk, since there may be more of them than memory holds."""

import math
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io import disk

_SMALL = 32_000_000  # bytes that are simply kept in memory


def cache_rows(
    pieces: Iterable[Pixels], most: tuple[int, int], dtype: DTypeLike, near: Path
) -> Pixels:
    """The pieces as one matrix of at most that shape, mapped from a file that has no name.

    So it cannot be left behind. It lies in or near that folder, because the system's temporary
    folder is often in memory.
    """
    home = next(filter(disk.is_folder, [near, *near.absolute().parents]))
    disk.check_room(home, math.prod(most) * np.dtype(dtype).itemsize)
    file: Any
    try:
        with tempfile.SpooledTemporaryFile(_SMALL, dir=str(home)) as file:
            for piece in pieces:
                file.write(np.ascontiguousarray(piece, dtype).data)
            size = file.tell()
            file.seek(0)
            rows = (
                np.frombuffer(file.read(), dtype) if size <= _SMALL else np.memmap(file, dtype, "r")
            )
            return rows.reshape(-1, most[1])
    except OSError as error:
        raise InputError(
            f"cannot keep the pictures in {home} "
            f"({(error.strerror or '').lower()}); free some space, or shrink them with --size"
        ) from error
