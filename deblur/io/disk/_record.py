"""The record of what we wrote: a hidden file in each folder, with a line for each output.

A line is only ever appended, in one write, so workers can share the file. It holds digests and no
names, so it tells nothing of a file that is private or gone. A lost line costs nothing but that
its output then counts as the user's.
"""

import contextlib
import hashlib
import json
import os
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from deblur.io.disk._paths import is_file, real

RECORD = ".deblur-record"
_APPEND = os.O_WRONLY | os.O_CREAT | os.O_APPEND
_APPEND |= getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)


class Entry(NamedTuple):
    """One output. Its contents and its sources are given by their fingerprints."""

    name: str  # a digest of it
    contents: str
    sources: list[str]
    is_picture: bool  # and not a report, a kernel or a result of a fit


def fingerprint(source: Path | bytes) -> str:
    """The size and the digest of a file's contents. It is empty if they cannot be read."""
    if isinstance(source, bytes):
        return f"{len(source)}:{hashlib.sha256(source).hexdigest()}"
    with contextlib.suppress(OSError):
        if is_file(source):
            with source.open("rb") as file:
                return f"{_size(source)}:{hashlib.file_digest(file, 'sha256').hexdigest()}"
    return ""


def add_entry(path: Path, data: bytes, sources: list[str], *, is_picture: bool) -> None:
    """Call this before the file appears, so that a run that is killed leaves none unrecorded."""
    path = real(path)
    line = json.dumps(Entry(_key(path), fingerprint(data), sources, is_picture)._asdict())
    with contextlib.suppress(OSError):  # in a shared folder the record may be someone else's
        descriptor = os.open(path.with_name(RECORD), _APPEND, 0o666)
        try:
            os.write(descriptor, b"\n" + line.encode())  # the line before may have been cut short
        finally:
            os.close(descriptor)


class Records:
    """The records as they stand. Each is read once, and so is each file that one mentions."""

    def __init__(self) -> None:
        self._entries, self.fingerprint = cache(_entries_in), cache(fingerprint)

    def of(self, path: Path) -> list[Entry]:
        """The entries that show that we wrote exactly these bytes under this name."""
        path = real(path)
        named = self._entries(path.parent).get(_key(path), [])
        sized = [each for each in named if each.contents.startswith(f"{_size(path)}:")]
        return [each for each in sized if each.contents == self.fingerprint(path)]

    def has(self, folder: Path) -> bool:
        return bool(self._entries(folder))


def without_outputs(
    paths: Sequence[Path], records: Records, home: Path | None = None
) -> list[Path]:
    """Those that we did not make from others among them, and did not write under `home`.

    So a folder of results is as good an input as any. A report or a kernel is left out beside
    any other file.
    """
    folders = {each for each in {path.parent for path in paths} if records.has(each)}
    ours = {path: found for path in paths if path.parent in folders and (found := records.of(path))}
    if not ours:
        return list(paths)
    by_size = defaultdict(list)
    for path in paths:  # an unchanged copy has the fingerprint of its source, and is none
        if not any(each.contents in each.sources for each in ours.get(path, [])):
            by_size[str(_size(path))].append(path)
    given = cache(lambda size: set(map(records.fingerprint, by_size[size])))
    has_pictures = any(path not in ours or ours[path][0].is_picture for path in paths)

    def is_output(path: Path, entry: Entry) -> bool:
        if home and real(path).is_relative_to(home):
            return True
        is_derived = any(each in given(each.partition(":")[0]) for each in entry.sources)
        return is_derived if entry.is_picture else has_pictures

    return [path for path in paths if not any(is_output(path, each) for each in ours.get(path, []))]


def _entries_in(folder: Path) -> dict[str, list[Entry]]:
    entries, record = defaultdict(list), folder / RECORD
    with contextlib.suppress(OSError):
        for line in record.read_bytes().splitlines() if is_file(record) else []:
            with contextlib.suppress(ValueError, TypeError):
                entry = Entry(**json.loads(line))
                entries[entry.name].append(entry)
    return entries


def _key(path: Path) -> str:
    """The same in either Unicode form, since a copy to or from macOS may change that."""
    name = os.fsencode(unicodedata.normalize("NFC", path.name))
    return hashlib.sha256(name).hexdigest()[:16]


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return -1
