"""The one rule for every file that is written.

A file is replaced only if it is empty, or if the record shows that we wrote exactly these bytes.
Under a name that we derived, it must also have come from the same sources. No input ever is.
"""

import contextlib
import os
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple, TypeAlias

from deblur._errors import InputError
from deblur.io import disk

Source: TypeAlias = Path | bytes
"""A file, or bytes that stand for an input."""
IN_USE = "this run already uses that file"
_FOREIGN = "deblur did not write it, or it was changed since"
_OF_ANOTHER = "it was made from another input"


class Target(NamedTuple):
    """Where an output may go. Only a `Guard` makes one."""

    path: Path
    sources: Sequence[Source]  # that it is made from
    is_picture: bool  # and not a report, a kernel or a result of a fit
    is_finished: bool  # it is there already, from these sources
    state: tuple[int, int] | None  # of the file that it may replace
    warnings: tuple[str, ...] = ()  # why it is not where the user will look for it


class Guard:
    """Knows a run's inputs and the outputs that it has claimed, however a path spells them."""

    def __init__(
        self,
        inputs: Iterable[Path | None],
        *,
        overwrite: bool = False,
        records: disk.Records | None = None,
    ) -> None:
        self._overwrite, self._records = overwrite, records or disk.Records()
        self._taken = {each for path in filter(None, inputs) for each in _identities(path)}

    def claim(
        self, path: Path, sources: Sequence[Source] = (), *, is_picture: bool = False
    ) -> Target:
        """For a file that the user named. Fail now, rather than after the work, if need be."""
        return self.claim_all([path], sources, is_derived=False)[0]._replace(is_picture=is_picture)

    def claim_all(
        self, paths: Sequence[Path], sources: Sequence[Source], *, is_derived: bool
    ) -> list[Target]:
        """For results that belong together. A refusal names those that stand in the way."""
        objections = {path: self._objection(path, sources, is_derived=is_derived) for path in paths}
        if cause := next(filter(None, objections.values()), None):
            first, *others = (path for path in paths if objections[path])
            also = f" (so too {', '.join(each.name for each in others[:4])})" * bool(others)
            remedy = ", or --overwrite" * (cause in (_FOREIGN, _OF_ANOTHER))
            raise InputError(f"{first}: {cause}{also}; give another name{remedy}")
        for path in paths:
            disk.check_writable(path)
        return [self._target(path, sources, is_picture=False) for path in paths]

    def free_name(self, wish: Path, sources: Sequence[Source], *, resume: bool = False) -> Target:
        """For a picture: the name that was derived, or else the first like it that is free.

        On `resume`, a finished output keeps its name though it is write-protected.
        """
        names = chain([wish], (wish.with_stem(f"{wish.stem}-{n}") for n in count(2)))
        path = next(each for each in names if not self._objection(each, sources, resume=resume))
        cause = path != wish and self._objection(wish, sources)
        warnings = (f"it went to {path.name} and not {wish.name}: {cause}",) * bool(cause)
        return self._target(path, sources, is_picture=True)._replace(warnings=warnings)

    def _objection(
        self,
        path: Path,
        sources: Sequence[Source],
        *,
        is_derived: bool = True,
        resume: bool = False,
    ) -> str | None:
        if _identities(path) & self._taken:
            return IN_USE
        if disk.is_link(path) and is_derived:
            return "it is a link to another file"
        if not os.path.exists(path):  # noqa: PTH110
            return None
        if not disk.is_file(path):
            return "it is not a regular file"
        if disk.is_protected(path) and not (resume and _is_from(path, sources, self._records)):
            return "it is write-protected"
        if self._overwrite or not path.stat().st_size:
            return None
        if not self._records.of(path):
            return _FOREIGN
        return _OF_ANOTHER if is_derived and not _is_from(path, sources, self._records) else None

    def _target(self, path: Path, sources: Sequence[Source], *, is_picture: bool) -> Target:
        self._taken |= _identities(path)
        is_finished = disk.is_file(path) and _is_from(path, sources, self._records)
        return Target(path, sources, is_picture, is_finished, _state(path))


def write_outputs(outputs: Iterable[tuple[Target, bytes]], readers: Sequence[Path]) -> None:
    """All appear, or none. Nobody can read them who cannot read the files `readers`."""
    records, targets = disk.Records(), []
    with disk.drafts(readers) as draft:
        for target, data in outputs:
            draft(target.path, data)
            sources = list(map(records.fingerprint, target.sources))
            disk.add_entry(target.path, data, sources, is_picture=target.is_picture)
            targets.append(target)
        # A run can take hours. A worker that did this very job before it died is no obstacle.
        for path, origin, _, _, state, _ in targets:
            if _state(path) not in (state, None) and not _is_from(path, origin, records):
                raise InputError(f"{path}: something else wrote it during this run; run again")


def _is_from(path: Path, sources: Sequence[Source], records: disk.Records) -> bool:
    return any(each.sources == [*map(records.fingerprint, sources)] for each in records.of(path))


def _state(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _identities(path: Path) -> set[object]:
    """Its name as a file system that ignores case would see it, and the file itself."""
    names: set[object] = {unicodedata.normalize("NFC", str(disk.real(path))).casefold()}
    with contextlib.suppress(OSError):
        if (status := path.stat()).st_ino:
            names.add((status.st_dev, status.st_ino))
    return names
