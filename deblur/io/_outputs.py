"""Which file each input is written to."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

from deblur._errors import InputError
from deblur.io import _formats
from deblur.io._files import same_file
from deblur.io._folders import is_picture, list_pictures

_MARK = "_deblurred"


class Plan(NamedTuple):
    """Pairs of input and output, and the files left out, each with the reason."""

    pairs: list[tuple[Path, Path]]
    skipped: list[tuple[Path, str]]


def beside(source: Path) -> Path:
    return source.with_name(_stem(source) + _MARK + _formats.true_suffix(source))


def inside(folder: Path, source: Path) -> Path:
    return folder / (_stem(source) + _formats.true_suffix(source))


def plan(inputs: Sequence[Path], folder: Path | None) -> Plan:
    """Mirror the inputs under `folder`, or put each output beside its input.

    No two inputs get one output and no output is an input, even where the file system ignores
    case. The same inputs always get the same plan, so that a run can be resumed.
    """
    if folder and folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: it is a file; give a folder for the outputs")
    skipped: list[tuple[Path, str]] = []
    sources = dict(_sources(inputs, folder, skipped))
    wishes = {}
    for source, relative in sources.items():
        if folder:
            wishes[source] = inside(folder / relative.parent, source)
        elif re.search(rf"{_MARK}(-\d+)?$", source.stem):
            skipped.append((source, "it is an earlier output"))
        else:
            wishes[source] = beside(source)

    taken, outputs = {_identity(source) for source in wishes}, {}
    # Those who need no new suffix choose first.
    for source in sorted(wishes, key=lambda each: each.suffix != wishes[each].suffix):
        wish = wishes[source]
        names = (wish.with_stem(f"{wish.stem}-{n}") if n > 1 else wish for n in count(1))
        outputs[source] = next(name for name in names if _identity(name) not in taken)
        taken.add(_identity(outputs[source]))
    return Plan([(source, outputs[source]) for source in wishes], skipped)


def _sources(
    inputs: Sequence[Path], folder: Path | None, skipped: list[tuple[Path, str]]
) -> Iterator[tuple[Path, Path]]:
    """Each picture, with its path from the folder that all the inputs share."""
    homes = [Path(os.path.normpath((p if p.is_dir() else p.parent).absolute())) for p in inputs]
    try:
        shared = Path(os.path.commonpath(homes))
    except ValueError:  # on several drives
        shared = None
    if folder and any(same_file(folder, home) for home in (*homes, shared or homes[0])):
        raise InputError(
            f"{folder}: the outputs would replace the inputs; choose another folder, or none"
        )
    seen = set()
    for path, home in zip(inputs, homes, strict=True):
        prefix = home.relative_to(shared or home.anchor)
        if path.is_dir():
            listing = list_pictures(path, lambda each: bool(folder and same_file(each, folder)))
            skipped += [(other, "it is hidden, or not a picture") for other in listing.others]
            found = [(each, prefix / each.relative_to(path)) for each in listing.pictures]
        elif path.is_file() and not is_picture(path):
            skipped.append((path, "it is not a picture"))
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


def _identity(path: Path) -> str:
    return unicodedata.normalize("NFC", str(path.resolve())).casefold()
