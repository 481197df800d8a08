"""Which file each input is written to."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from deblur._errors import InputError
from deblur.io import disk
from deblur.io.outputs._guard import IN_USE, Guard
from deblur.io.outputs._kinds import MIRRORED, Kind, marked_output_of
from deblur.io.picture import formats, is_picture, list_pictures, natural_key

_MARK = "_deblurred"
_EARLIER = "it is an earlier output"


class Target(NamedTuple):
    """Where a picture goes, and why, if that is not where the user will look for it."""

    path: Path
    warnings: tuple[str, ...] = ()


@dataclass
class Plan:
    """Pairs of input and output, and what is left out or cannot be read, each with the reason."""

    guard: Guard
    pairs: list[tuple[Path, Target]] = field(default_factory=list)
    skipped: list[tuple[Path, str]] = field(default_factory=list)
    failed: list[tuple[Path, str]] = field(default_factory=list)


def with_wildcards(paths: Sequence[Path]) -> list[Path]:
    """Wildcards that the shell has left. A file that has such a name is taken as it is."""
    found = []
    for path in paths:
        wild = re.search(r"[*?[]", str(path)) and not os.path.lexists(path)
        matches = glob.glob(str(path), recursive=True) if wild else []  # noqa: PTH207
        found += sorted(map(Path, matches), key=natural_key) or [path]
    return found


def target_for(
    source: Path, folder: Path | None, guard: Guard, *, suffix: str | None, resume: bool
) -> Target:
    """In the folder or beside the source, under the first name that may be written."""
    wish, kind = _wish(source, folder, suffix), MIRRORED if folder else marked_output_of(source)
    if disk.same_file(wish, source) and not disk.is_link(wish):
        raise InputError(f"{wish}: {IN_USE}; give another -o, or none")
    objection = guard.objection(wish, kind)
    path = _first_free(wish, kind, guard)
    # To resume is to take what is there for finished, unless it is a namesake beside the source.
    apart = not folder or not disk.same_file(folder, source.parent)
    if resume and apart and objection != IN_USE and disk.is_file(wish) and not disk.is_file(path):
        path = wish
    return _kept(path, wish, objection, guard)


def unused_name(wish: Path, guard: Guard) -> Target:
    """That name, which was derived, or else the first like it that may be written."""
    return _kept(_first_free(wish, MIRRORED, guard), wish, guard.objection(wish, MIRRORED), guard)


def _first_free(wish: Path, kind: Kind, guard: Guard) -> Path:
    names = chain([wish], (wish.with_stem(f"{wish.stem}-{n}") for n in count(2)))
    return next(each for each in names if not guard.objection(each, kind))


def _kept(path: Path, wish: Path, objection: str | None, guard: Guard) -> Target:
    guard.keep(path)
    warning = f"it went to {path.name} and not {wish.name}: {objection}"
    return Target(path, (warning,) * (path != wish))


def _wish(source: Path, folder: Path | None, suffix: str | None) -> Path:
    suffix = suffix or formats.true_suffix(source)
    return (
        folder / (_stem(source) + suffix)
        if folder
        else source.with_name(_stem(source) + _MARK + suffix)
    )


def plan_outputs(
    inputs: Sequence[Path],
    folder: Path | None,
    kernel: Path | None = None,
    extras: Mapping[Path, Kind] = {},
    *,
    suffix: str | None = None,
    resume: bool = False,
) -> Plan:
    """Mirror the inputs under `folder`, or put each output beside its input.

    `kernel` is read too, and the `extras` are written. The same inputs always get the same plan,
    so that a run can be resumed.
    """
    if folder and os.path.lexists(folder) and not disk.is_folder(folder):
        raise InputError(f"{folder}: it is a file; give a folder for the outputs")
    files, home = Plan(Guard([kernel])), folder and disk.real(folder)
    earlier = {disk.real(p) for p, kind in extras.items() if disk.is_file(p) and kind.is_earlier(p)}

    def is_output(path: Path) -> bool:
        path = disk.real(path)
        within = home is not None and path.is_relative_to(home)
        return path.name == disk.LEDGER or path in earlier or (within and disk.is_ours(path))

    sources = dict(_sources(inputs, folder, is_output, files))
    originals, given = {(source.parent, _stem(source)) for source in sources}, set(inputs)
    for source in list(sources):
        marked = re.fullmatch(rf"(.*){_MARK}(-\d+)?", source.stem, re.DOTALL)
        if (
            not folder
            and marked
            and (source not in given or (source.parent, marked[1]) in originals)
        ):
            files.skipped.append((source, _EARLIER))
            del sources[source]
        else:
            files.guard.keep(source)
    for path, kind in extras.items():
        if path.parent == folder:
            disk.make_folder(path.parent)
        files.guard.claim(path, kind)

    targets = {}
    # Those who need no new suffix choose first.
    for source in sorted(
        sources, key=lambda each: each.suffix != (suffix or formats.true_suffix(each))
    ):
        try:
            place = folder and folder / sources[source].parent
            targets[source] = target_for(source, place, files.guard, suffix=suffix, resume=resume)
        except InputError as error:
            files.failed.append((source, str(error)))
    files.pairs = [(source, targets[source]) for source in sources if source in targets]
    return files


def pictures_in(inputs: Sequence[Path], folder: Path | None = None) -> list[Path]:
    """Every file that would be tried, and every folder that cannot be listed."""
    files = Plan(Guard([]))
    found = [source for source, _ in _sources(inputs, folder, lambda _: False, files)]
    return found + [path for path, _ in files.failed]


def _sources(
    inputs: Sequence[Path], folder: Path | None, is_output: Callable[[Path], bool], files: Plan
) -> Iterator[tuple[Path, Path]]:
    """Each picture, with its path from the folder that all the inputs share."""
    homes = (path if disk.is_folder(path) else path.parent for path in inputs)
    absolute = [Path(os.path.normpath(home.absolute())) for home in homes]
    try:
        shared = Path(os.path.commonpath(absolute))
    except ValueError:  # on several drives
        shared = None
    if folder and any(disk.same_file(folder, home) for home in {*absolute, shared or absolute[0]}):
        raise InputError(
            f"{folder}: the outputs would replace the inputs; choose another folder, or none"
        )

    seen = set()
    for path, home in zip(inputs, absolute, strict=True):
        prefix, found = home.relative_to(shared or home.anchor), []
        if disk.is_folder(path):
            listing = list_pictures(path, is_output)
            files.skipped += [(other, "it is hidden, or not a picture") for other in listing.others]
            files.failed += listing.unreadable
            found = [(each, prefix / each.relative_to(path)) for each in listing.pictures]
        elif is_output(path):
            files.skipped.append((path, _EARLIER))
        elif disk.is_file(path) and not is_picture(path):
            files.skipped.append((path, "it is not a picture"))
        else:
            found = [(path, prefix / path.name)]
        for source, relative in found:
            if relative not in seen:
                seen.add(relative)
                yield source, relative


def _stem(path: Path) -> str:
    """The name without its suffix, if that is a picture's: subject01.happy keeps its mood."""
    return path.stem if formats.by_suffix(path) else path.name
