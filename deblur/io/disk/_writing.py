"""Writing a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from deblur._errors import InputError
from deblur.io.disk._paths import real


def check_writable(path: Path) -> None:
    """Fail now, rather than after the work, if `write` would fail."""
    with _explain_errors(path):
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}; create it first")
        with contextlib.suppress(FileNotFoundError):
            path.stat()  # a name that is too long, or a loop of links, fails here
        probe = _temporary_name(real(path))
        try:
            probe.touch(exist_ok=False)
        finally:
            probe.unlink(missing_ok=True)


def check_room(folder: Path, size: float) -> None:
    """Fail if a file of that many bytes cannot be kept there."""
    room = shutil.disk_usage(folder).free
    if sys.platform != "win32":
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
        room = room if limit == resource.RLIM_INFINITY else min(room, limit)
    if size > room:
        raise InputError(
            f"its images would take {size / 1e9:,.1f} GB, and {folder} has room for "
            f"{room / 1e9:,.1f} GB; give a smaller --size, or free some space"
        )


def make_folder(path: Path) -> None:
    with _explain_errors(path):
        path.mkdir(parents=True, exist_ok=True)


def write(path: Path, data: bytes, sources: Sequence[Path] = ()) -> None:
    """Replace a file in one step. Nobody can read it who cannot read the `sources` it came from."""
    with drafts(sources) as draft:
        draft(path, data)


@contextlib.contextmanager
def drafts(sources: Sequence[Path]) -> Iterator[Callable[[Path, bytes], None]]:
    """As `write`, for files that get their names together, and only if the block ends well."""
    pending: list[tuple[Path, Path]] = []

    def draft(path: Path, data: bytes) -> None:
        with _explain_errors(path):
            target = real(path)
            temporary, mode = _temporary_name(target), _mode_for(target, sources)
            pending.append((temporary, target))
            if not _write_unnamed(temporary, data, mode):
                _fill(os.open(temporary, _CREATE, mode), data)

    try:
        yield draft
        for temporary, target in pending:
            with _explain_errors(target):
                temporary.replace(target)
    finally:
        for temporary, _ in pending:
            with contextlib.suppress(OSError):
                temporary.unlink()


_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


def _mode_for(target: Path, sources: Sequence[Path]) -> int:
    """A source is also hidden by its folders, unless they hide the target as well."""
    mode, shared, home = 0o666, set(target.parents), target.parent.stat()
    group = home.st_gid if home.st_mode & 0o2000 else getattr(os, "getegid", int)()
    for source in map(real, sources):
        for path in source, *(set(source.parents) - shared):
            with contextlib.suppress(OSError):
                status = path.stat()
                rights = (status.st_mode & 0o11) * 6 if path.is_dir() else status.st_mode
                # Another group has only the rights that everyone has.
                mode &= 0o600 | (rights if status.st_gid == group else rights % 8 * 0o11)
    return mode


def _write_unnamed(path: Path, data: bytes, mode: int) -> bool:
    """On Linux a file can get its name once it is whole, so even a kill leaves no scrap."""
    try:
        descriptor = os.open(path.parent, vars(os)["O_TMPFILE"] | os.O_WRONLY, mode)
    except (KeyError, OSError):
        return False
    try:
        _fill(os.dup(descriptor), data)
        with contextlib.suppress(OSError):
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
        return path.exists()
    finally:
        os.close(descriptor)


def _fill(descriptor: int, data: bytes) -> None:
    with os.fdopen(descriptor, "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(descriptor)


def _temporary_name(path: Path) -> Path:
    return path.with_name(f".deblur-{secrets.token_hex(6)}.part")


@contextlib.contextmanager
def _explain_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(
            f"{path}: cannot write there ({cause}); free some space or choose another output"
        ) from error
