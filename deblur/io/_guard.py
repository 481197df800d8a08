"""The one guard against writing over what the user gave us."""

import contextlib
import hashlib
import os
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from deblur._errors import InputError
from deblur.io._files import check_writable

LEDGER = ".deblur-outputs"
"""In an output folder that lies inside an input: a digest of each name and file that we wrote."""


class Guard:
    """Knows a run's inputs and the outputs that it has claimed, however a path spells them.

    Every file under an input folder is an input, unless the `ledger` shows that we wrote it.
    """

    def __init__(self, inputs: Iterable[Path | None], ledger: Path | None = None) -> None:
        self._taken: set[object] = set()
        self._folders: list[Path] = []
        self._ledger, self._ours = ledger, set[str]()
        for path in filter(None, inputs):
            self.keep(path)
        if ledger:
            with contextlib.suppress(OSError):
                self._ours = set(ledger.read_text("ascii", "replace").split())

    def keep(self, path: Path) -> None:
        if path.is_dir():
            self._folders.append(path.resolve())
        self._taken |= _identities(path)

    def holds(self, path: Path) -> bool:
        """Whether it lies in an input folder."""
        return any(map(path.resolve().is_relative_to, self._folders))

    def wrote(self, path: Path) -> bool:
        try:
            return bool(self._ledger and self._ours and _digest(path, self._ledger) in self._ours)
        except OSError:
            return False

    def is_free(self, path: Path, *, ours: bool = False) -> bool:
        """`ours` says that its name alone marks it as an earlier output."""
        if _identities(path) & self._taken:
            return False
        return ours or not (path.is_file() and self.holds(path)) or self.wrote(path)

    def claim(self, path: Path, *, ours: bool = False) -> None:
        """Fail now, rather than after the work, if it cannot be written or must not be."""
        if not self.is_free(path, ours=ours):
            raise InputError(f"{path}: this run already uses that file; choose another output")
        check_writable(path)
        self.keep(path)


def enter(ledger: Path, output: Path) -> None:
    """One short line, appended, so that many workers can do it at once."""
    with ledger.open("a") as file:
        file.write(_digest(output, ledger) + "\n")


def _digest(path: Path, ledger: Path) -> str:
    """Of its name too, since a picture that needs no change is copied as it is."""
    name = os.fsencode(os.path.relpath(path.resolve(), ledger.resolve().parent))
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.sha256(name + b"\0")).hexdigest()


def _identities(path: Path) -> set[object]:
    """Its name as a file system that ignores case would see it, and the file itself."""
    names: set[object] = {unicodedata.normalize("NFC", str(path.resolve())).casefold()}
    with contextlib.suppress(OSError):
        if (status := path.stat()).st_ino:
            names.add((status.st_dev, status.st_ino))
    return names
