"""Finding the pictures in a tree of folders."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from deblur.io import disk
from deblur.io.picture import formats


@dataclass
class Listing:
    """The pictures under a folder, in natural order, the other files, and what cannot be listed."""

    pictures: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)
    unreadable: list[tuple[Path, str]] = field(default_factory=list)


def natural_key(path: Path) -> list[tuple[list[int | str], str]]:
    """Sorts s2 before s10."""
    return [
        (
            [int(s) if i % 2 else s.casefold() for i, s in enumerate(re.split(r"([0-9]+)", part))],
            part,
        )
        for part in path.parts
    ]


def list_pictures(folder: Path) -> Listing:
    """Walk a folder, past hidden folders, following links once.

    A file counts as a picture by its contents, or by its name: then it is a damaged one.
    """

    def fail(error: OSError) -> None:
        cause = f"cannot list it ({(error.strerror or '').lower()}); make it readable"
        listing.unreadable.append((Path(error.filename), cause))

    listing, seen = Listing(), {disk.real(folder)}
    for root, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        wanted = []
        for child in sorted((Path(root, name) for name in folders), key=disk.is_link):
            if not (_is_hidden(child) or disk.real(child) in seen):
                seen.add(disk.real(child))
                wanted.append(child.name)
        folders[:] = sorted(wanted)
        for path in (Path(root, name) for name in names if name != disk.RECORD):
            picture = not _is_hidden(path) and is_picture(path)
            (listing.pictures if picture else listing.others).append(path)
    listing.pictures.sort(key=natural_key)
    listing.others.sort(key=natural_key)
    return listing


def _is_hidden(path: Path) -> bool:
    return path.name.startswith(".") or path.name == "__MACOSX"


def is_picture(path: Path) -> bool:
    try:
        return bool(formats.by_suffix(path) or formats.by_content(path))
    except PermissionError:  # so that it is reported
        return True
    except OSError:
        return False
