"""Which file each input is written to."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from deblur._errors import InputError
from deblur.io import disk
from deblur.io.outputs._guard import IN_USE, Guard, Target
from deblur.io.picture import formats, is_picture, list_pictures, natural_key

_MARK = "_deblurred"


@dataclass
class Plan:
    """Pairs of input and output, and what is left out or cannot be read, each with the reason."""

    pairs: list[tuple[Path, Target]] = field(default_factory=list)
    extras: dict[Path, Target] = field(default_factory=dict)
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
    source: Path,
    folder: Path | None,
    guard: Guard,
    *,
    suffix: str | None,
    resume: bool,
    data: bytes | None = None,
) -> Target:
    """In the folder or beside the source, whose contents are `data` if it is on no disk."""
    name = _stem(source) + _MARK * (not folder) + (suffix or formats.true_suffix(source, data))
    wish = (folder or source.parent) / name
    if data is None and disk.same_file(wish, source) and not disk.is_link(wish):
        raise InputError(f"{wish}: {IN_USE}; give another -o, or none")
    return guard.free_name(wish, [source if data is None else data], resume=resume)


def plan_outputs(
    inputs: Sequence[Path],
    folder: Path | None,
    others: Sequence[Path | None] = (),
    extras: Sequence[Path] = (),
    *,
    suffix: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
) -> Plan:
    """Mirror the inputs under `folder`, or put each output beside its input.

    The `others` are read too, and the `extras` are written. The same inputs always get the same
    plan, so that a run can be resumed.
    """
    if folder and os.path.lexists(folder) and not disk.is_folder(folder):
        raise InputError(f"{folder}: it is a file; give a folder for the outputs")
    files, records = Plan(), disk.Records()
    places = dict(_sources(inputs, folder, files))
    # Where an input folder lies inside the output folder, what we wrote there is meant.
    home, roots = folder and disk.real(folder), map(disk.real, filter(disk.is_folder, inputs))
    home = None if home and any(root.is_relative_to(home) for root in roots) else home
    sources = disk.without_outputs(list(places), records, home)
    files.skipped += [(path, "it is an earlier output") for path in sorted({*places} - {*sources})]
    guard = Guard([*sources, *others], overwrite=overwrite, records=records)
    for path in extras:
        if path.parent == folder:
            disk.make_folder(path.parent)
        files.extras[path] = guard.claim(path)

    targets = {}
    # Those who need no new suffix choose first.
    for source in sorted(
        sources, key=lambda each: each.suffix != (suffix or formats.true_suffix(each))
    ):
        try:
            place = folder and folder / places[source].parent
            targets[source] = target_for(source, place, guard, suffix=suffix, resume=resume)
        except InputError as error:
            files.failed.append((source, str(error)))
    files.pairs = [(source, targets[source]) for source in sources if source in targets]
    return files


def pictures_in(inputs: Sequence[Path], folder: Path | None = None) -> list[Path]:
    """Every file that would be tried, and every folder that cannot be listed."""
    files = Plan()
    found = [source for source, _ in _sources(inputs, folder, files)]
    return found + [path for path, _ in files.failed]


def _sources(
    inputs: Sequence[Path], folder: Path | None, files: Plan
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
            listing = list_pictures(path)
            files.skipped += [(other, "it is hidden, or not a picture") for other in listing.others]
            files.failed += listing.unreadable
            found = [(each, prefix / each.relative_to(path)) for each in listing.pictures]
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
