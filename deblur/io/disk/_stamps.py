"""Knowing the files that we wrote, so that only those are replaced unasked.

A picture that needs no change is copied byte for byte, so the mark cannot be in its contents. It
is in the last digits of the file's time, which hold a digest of its role, name and size. Any edit
removes it, and it appears in the same instant as the file. Where the file system keeps no such
digits, a hidden ledger in the folder lists the outputs instead.
"""

import contextlib
import hashlib
import os
import time
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import Literal, TypeAlias

from deblur.io.disk._paths import is_file, real

Role: TypeAlias = Literal["output", "kernel", "report"]
LEDGER = ".deblur-outputs"
_TICK, _TICKS = (
    100,
    1_000_000,
)  # nanoseconds, which NTFS keeps too; and those in a tenth of a second


def stamp(draft: Path, name: str, role: Role) -> None:
    """Mark a file that is about to get that name."""
    now, size = time.time_ns() // _TICK, draft.stat().st_size
    when = _TICK * (now - (now - _digits(role, name, size)) % _TICKS)
    with contextlib.suppress(OSError):
        os.utime(draft, ns=(when, when))
    if draft.stat().st_mtime_ns != when and role == "output":
        with draft.with_name(LEDGER).open("a") as ledger:  # one short line, so workers can share it
            ledger.write(_entry(draft, name) + "\n")


def is_ours(path: Path, role: Role = "output") -> bool:
    """Whether we wrote it in that role, and nothing has changed it since."""
    path = real(path)
    try:
        status = path.stat()
        if status.st_mtime_ns % (_TICK * _TICKS) == _TICK * _digits(
            role, path.name, status.st_size
        ):
            return True
        ledgers = [folder / LEDGER for folder in path.parents if role == "output"]
        return is_file(path) and any(_lists(each, path) for each in ledgers if is_file(each))
    except OSError:
        return False


def _digits(role: Role, name: str, size: int) -> int:
    """Never zero, which is what a coarse file system gives every file."""
    words = os.fsencode(f"{role} {size} {unicodedata.normalize('NFC', name).casefold()}")
    return 1 + int.from_bytes(hashlib.sha256(words).digest()) % (_TICKS - 1)


def _lists(ledger: Path, path: Path) -> bool:
    entries = _entries(ledger, ledger.stat().st_size, ledger.stat().st_mtime_ns)
    return _entry(path, str(path.relative_to(ledger.parent))) in entries


@lru_cache(8)
def _entries(ledger: Path, *_version: int) -> frozenset[str]:
    return frozenset(ledger.read_text("ascii", "replace").split())


def _entry(path: Path, name: str) -> str:
    with path.open("rb") as file:
        start = hashlib.sha256(os.fsencode(name) + b"\0")
        return hashlib.file_digest(file, lambda: start).hexdigest()
