"""Reading and writing bytes: clear errors, and no half-written file."""

import contextlib
import os
import re
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path

from deblur._errors import InputError

_UNSUPPORTED = re.compile("(not |un)(supported|implemented)|requires|exceeds user limit", re.I)


@contextlib.contextmanager
def about(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about its contents."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise InputError(f"{path}: {error}") from error


@contextlib.contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn any failure to read or decode a file into one line."""
    with about(path):
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"it is not a regular file; give the path of {kind}")
            yield
        except (InputError, MemoryError):
            raise
        except (FileNotFoundError, NotADirectoryError) as error:
            raise InputError("no such file; check the path") from error
        except PermissionError as error:
            raise InputError("permission denied; make the file readable") from error
        except Exception as error:  # decoders raise nearly every type there is
            cause = " ".join(str(error).split())[:100] or type(error).__name__
            if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(cause):
                raise InputError(
                    f"it uses something that is not supported ({cause}); save it as a PNG or TIFF"
                ) from error
            raise InputError(
                f"it is damaged or cut short ({cause}); copy or save it again as {kind}"
            ) from error


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return first.resolve() == second.resolve()


def check_writable(path: Path) -> None:
    """Fail now, rather than after the work, if `write` would fail."""
    with _writing(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: it is not a regular file; give a file's name")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}; create it first")
        probe = _temporary_name(path.resolve())
        probe.touch(exist_ok=False)
        probe.unlink()


def make_folder(path: Path) -> None:
    with _writing(path):
        path.mkdir(parents=True, exist_ok=True)


def write(path: Path, data: bytes, sources: Sequence[Path] = ()) -> None:
    """Replace a file in one step. Nobody can read it who cannot read the `sources` it came from."""
    with _writing(path):
        target = path.resolve()
        temporary, mode = _temporary_name(target), _mode_for(target, sources)
        try:
            if not _write_unnamed(temporary, data, mode):
                _fill(os.open(temporary, _CREATE, mode), data)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


def _mode_for(target: Path, sources: Sequence[Path]) -> int:
    """A source is also hidden by its folders, unless they hide the target as well."""
    mode, shared, home = 0o666, set(target.parents), target.parent.stat()
    group = home.st_gid if home.st_mode & 0o2000 else getattr(os, "getegid", int)()
    for source in (each.resolve() for each in sources):
        for path in source, *(set(source.parents) - shared):
            with contextlib.suppress(FileNotFoundError):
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
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(
            f"{path}: cannot write there ({cause}); free some space or choose another output"
        ) from error
