"""What the commands print: lines, JSON and a progress bar."""

import json
import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from deblur import InputError

# Also those that turn the direction of writing, or break a line.
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def say(text: str, *, error: bool = False) -> None:
    """Print one line, whatever a file's name holds and whatever the terminal can show."""
    if stream := sys.stderr if error else sys.stdout:  # it is None once closed
        encoding = stream.encoding or "utf-8"
        line = _printable(text).encode(encoding, "backslashreplace").decode(encoding)
        with sending(stream):
            print(line, file=stream, flush=True)


@contextmanager
def sending(stream: TextIO) -> Iterator[None]:
    """A standard output that fails ends the run. A standard error that does is given up."""
    try:
        yield
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Python flushes it again
        if stream is not sys.stdout:
            return
        if isinstance(error, BrokenPipeError):
            raise
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"standard output: cannot write ({cause}); send it elsewhere") from error


def _printable(text: str) -> str:
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def say_json(record: object, *, error: bool = False) -> None:
    say(json.dumps(record, default=str, allow_nan=False), error=error)


def quieten_decoders() -> None:
    """A damaged file gets our one line, not the decoder's remarks as well."""
    for name in ("tifffile", "imagecodecs", "pydicom", "PIL"):  # astropy must make its own logger
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="PIL")


@contextmanager
def progress_bar(title: str, *, hidden: bool) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. The bar shows only on a terminal."""
    if hidden or not (sys.stderr and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True)
    with Progress(
        console=console, transient=True, redirect_stdout=bool(sys.stdout and sys.stdout.isatty())
    ) as bar:
        task = bar.add_task(escape(_printable(title)), total=1)
        yield lambda share: bar.update(task, completed=share)
