"""Pictures on standard input and output. None of them touches a disk."""

import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from deblur import InputError
from deblur.io import split_stream

from ._console import sending

PIPE = "-"
INPUT = Path("standard input")


def is_pipe(path: Path) -> bool:
    """A file of that name wins."""
    return str(path) == PIPE and not os.path.lexists(PIPE)


def receive(max_megapixels: float) -> Iterator[tuple[bytes, bool]]:
    """Each picture, and whether another follows."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(f"{INPUT}: no picture comes through it; pipe one, or name a file")
    return split_stream(cast("io.BufferedIOBase", sys.stdin.buffer), INPUT, max_megapixels)


def check_output() -> None:
    if sys.stdout is None or sys.stdout.isatty():
        state = "a terminal" if sys.stdout else "closed"
        raise InputError(f"standard output: it is {state}; pipe it, or name a file with -o")


def send(data: bytes) -> None:
    with sending(sys.stdout):
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
