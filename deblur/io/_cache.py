"""Rows that are gathered on disk, since there may be more of them than memory holds."""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from deblur._errors import InputError
from deblur._typing import Pixels

_SMALL = 32_000_000  # bytes that are simply kept in memory


def cached(pieces: Iterable[Pixels], width: int, dtype: DTypeLike, near: Path | None) -> Pixels:
    """The pieces as one matrix, mapped from a file that has no name and so cannot be left behind.

    It lies beside `near`, because the system's temporary folder is often in memory.
    """
    home = next((each for each in near.absolute().parents if each.is_dir()), None) if near else None
    file: Any
    try:
        with tempfile.SpooledTemporaryFile(_SMALL, dir=str(home) if home else None) as file:
            for piece in pieces:
                file.write(np.ascontiguousarray(piece, dtype).data)
            size = file.tell()
            file.seek(0)
            rows = (
                np.frombuffer(file.read(), dtype) if size <= _SMALL else np.memmap(file, dtype, "r")
            )
            return rows.reshape(-1, width)
    except OSError as error:
        raise InputError(
            f"cannot keep the pictures in {home or 'a temporary folder'} "
            f"({(error.strerror or '').lower()}); free some space, or shrink them with --size"
        ) from error
