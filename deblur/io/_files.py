"""Reading and writing bytes: clear errors, and no half-written file."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

from deblur._errors import InputError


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
            raise InputError(
                f"it is damaged or cut short ({cause}); copy or save it again as {kind}"
            ) from error


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return first.resolve() == second.resolve()


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Fail now, rather than after the work, if `write` would fail or replace an input."""
    with _writing(path):
        if any(same_file(path, source) for source in inputs):
            raise InputError(f"{path}: this run already uses that file; choose another output")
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


def write(path: Path, data: bytes) -> None:
    """Replace a file in one step."""
    with _writing(path):
        target = path.resolve()
        temporary = _temporary_name(target)
        try:
            if not _write_unnamed(temporary, data):
                _fill(os.open(temporary, _CREATE, 0o666), data)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


def _write_unnamed(path: Path, data: bytes) -> bool:
    """On Linux a file can get its name once it is whole, so even a kill leaves no scrap."""
    try:
        descriptor = os.open(path.parent, vars(os)["O_TMPFILE"] | os.O_WRONLY, 0o666)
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
