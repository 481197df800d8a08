"""Questions about a path that never raise. `pathlib`'s do, for a long name or a loop of links."""

# ruff: noqa: PTH112, PTH113, PTH114

import os
from pathlib import Path


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def is_file(path: Path) -> bool:
    return os.path.isfile(path)


def is_folder(path: Path) -> bool:
    return os.path.isdir(path)


def is_link(path: Path) -> bool:
    return os.path.islink(path)


def is_protected(path: Path) -> bool:
    """The mode counts too, since root may write any file, and a rename replaces any."""
    return is_file(path) and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222)


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return real(first) == real(second)
