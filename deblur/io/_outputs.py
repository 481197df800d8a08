"""Which file each input is written to."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from deblur._errors import InputError
from deblur.io import _formats
from deblur.io._files import same_file
from deblur.io._folders import is_picture, list_pictures, natural_key
from deblur.io._guard import LEDGER, Guard

_MARK = "_deblurred"


@dataclass
class Plan:
    """Pairs of input and output, and what is left out or cannot be read, each with the reason."""

    guard: Guard
    ledger: Path | None = None  # where the outputs must be entered
    pairs: list[tuple[Path, Path]] = field(default_factory=list)
    skipped: list[tuple[Path, str]] = field(default_factory=list)
    failed: list[tuple[Path, str]] = field(default_factory=list)


def expanded(paths: Sequence[Path]) -> list[Path]:
    """Wildcards that the shell has left. A file that has such a name is taken as it is."""
    found = []
    for path in paths:
        wild = re.search(r"[*?[]", str(path)) and not os.path.lexists(path)
        matches = glob.glob(str(path), recursive=True) if wild else []  # noqa: PTH207
        found += sorted(map(Path, matches), key=natural_key) or [path]
    return found


def beside(source: Path) -> Path:
    return source.with_name(_stem(source) + _MARK + _formats.true_suffix(source))


def inside(folder: Path, source: Path) -> Path:
    return folder / (_stem(source) + _formats.true_suffix(source))


def plan(
    inputs: Sequence[Path],
    folder: Path | None,
    kept: Sequence[Path | None] = (),
    *,
    resume: bool = False,
) -> Plan:
    """Mirror the inputs under `folder`, or put each output beside its input.

    No two inputs get one output, and no output is an input or one of the `kept`. The same inputs
    always get the same plan, so that a run can be resumed.
    """
    if folder and folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: it is a file; give a folder for the outputs")
    files = Plan(Guard([*inputs, *kept], folder and folder / LEDGER))
    files.ledger = folder / LEDGER if folder and files.guard.holds(folder) else None
    sources, wishes = dict(_sources(inputs, folder, files)), {}
    originals = {(source.parent, _stem(source)) for source in sources}
    for source, relative in sources.items():
        marked = re.fullmatch(rf"(.*){_MARK}(-\d+)?", source.stem, re.DOTALL)
        if (
            not folder
            and marked
            and (source not in inputs or (source.parent, marked[1]) in originals)
        ):
            files.skipped.append((source, "it is an earlier output"))
        else:
            wishes[source] = inside(folder / relative.parent, source) if folder else beside(source)
            files.guard.keep(source)

    outputs: dict[Path, Path] = {}
    # Those who need no new suffix choose first.
    for source in sorted(wishes, key=lambda each: each.suffix != wishes[each].suffix):
        wish = wishes[source]
        names = (wish.with_stem(f"{wish.stem}-{n}") if n > 1 else wish for n in count(1))
        done = (
            resume and not folder and wish in inputs and wish not in outputs.values()
        )  # left alone
        outputs[source] = (
            wish if done else next(n for n in names if files.guard.is_free(n, ours=not folder))
        )
        files.guard.keep(outputs[source])
    files.pairs = [(source, outputs[source]) for source in wishes]
    return files


def _sources(
    inputs: Sequence[Path], folder: Path | None, files: Plan
) -> Iterator[tuple[Path, Path]]:
    """Each picture, with its path from the folder that all the inputs share."""
    homes = [Path(os.path.normpath((p if p.is_dir() else p.parent).absolute())) for p in inputs]
    try:
        shared = Path(os.path.commonpath(homes))
    except ValueError:  # on several drives
        shared = None
    if folder and any(same_file(folder, home) for home in {*homes, shared or homes[0]}):
        raise InputError(
            f"{folder}: the outputs would replace the inputs; choose another folder, or none"
        )

    def is_output(path: Path) -> bool:
        within = folder and files.ledger and path.resolve().is_relative_to(folder.resolve())
        return bool(within) and (path.name == LEDGER or files.guard.wrote(path))

    seen = set()
    for path, home in zip(inputs, homes, strict=True):
        prefix = home.relative_to(shared or home.anchor)
        if path.is_dir():
            listing = list_pictures(path, is_output)
            files.skipped += [(other, "it is hidden, or not a picture") for other in listing.others]
            files.failed += listing.unreadable
            found = [(each, prefix / each.relative_to(path)) for each in listing.pictures]
        elif path.is_file() and not is_picture(path):
            files.skipped.append((path, "it is not a picture"))
            continue
        else:
            found = [(path, prefix / path.name)]
        for source, relative in found:
            if relative not in seen:
                seen.add(relative)
                yield source, relative


def _stem(path: Path) -> str:
    """The name without its suffix, if that is a picture's: subject01.happy keeps its mood."""
    return path.stem if _formats.by_suffix(path) else path.name
