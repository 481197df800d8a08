"""The one rule for every file that is written."""

import contextlib
import os
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from deblur._errors import InputError
from deblur.io import disk
from deblur.io.outputs._kinds import Kind

IN_USE = "this run already uses that file"


class Guard:
    """Knows a run's inputs and the outputs that it has claimed, however a path spells them."""

    def __init__(self, inputs: Iterable[Path | None]) -> None:
        self._taken: set[object] = set()
        for path in filter(None, inputs):
            self.keep(path)

    def keep(self, path: Path) -> None:
        self._taken |= _identities(path)

    def objection(self, path: Path, kind: Kind) -> str | None:
        """Why a file of that kind must not be written there, if it must not."""
        if _identities(path) & self._taken:
            return IN_USE
        if disk.is_link(path) and not kind.is_named:
            return "it is a link to another file"
        if not os.path.exists(path):  # noqa: PTH110
            return None
        if not disk.is_file(path):
            return "it is not a regular file"
        if disk.is_protected(path):
            return "it is write-protected"
        if path.stat().st_size and not kind.is_earlier(path):
            return f"it is not an earlier {kind.name}, and would be lost"
        return None

    def claim(self, path: Path, kind: Kind) -> None:
        """Fail now, rather than after the work, if it cannot be written or must not be."""
        if objection := self.objection(path, kind):
            remedy = f"give the {kind.name} another name" if kind.is_named else "give another -o"
            raise InputError(f"{path}: {objection}; {remedy}")
        disk.check_writable(path)
        self.keep(path)


def _identities(path: Path) -> set[object]:
    """Its name as a file system that ignores case would see it, and the file itself."""
    names: set[object] = {unicodedata.normalize("NFC", str(disk.real(path))).casefold()}
    with contextlib.suppress(OSError):
        if (status := path.stat()).st_ino:
            names.add((status.st_dev, status.st_ino))
    return names
