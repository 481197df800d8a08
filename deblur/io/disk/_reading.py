"""Turning any failure to read a file into one line."""

import contextlib
import errno
import io
import mmap
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from deblur._errors import InputError, NoPictureError

_NO_FILE = "no such file; check the path"
_CAUSES = {
    errno.ENOENT: _NO_FILE,
    errno.ENOTDIR: _NO_FILE,
    errno.ENAMETOOLONG: "its name is too long; check the path",
    errno.ELOOP: "its links lead round in a loop; point them at a file",
    errno.EACCES: "permission denied; make the file and its folder readable",
}


@contextlib.contextmanager
def about(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about its contents."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        kind = NoPictureError if isinstance(error, NoPictureError) else InputError
        raise kind(f"{path}: {error}") from error


@contextlib.contextmanager
def explain_errors(path: Path, kind: str, *, is_on_disk: bool = True) -> Iterator[None]:
    """`kind` is what the file should be, such as "a picture"."""
    with about(path):
        try:
            if is_on_disk and not stat.S_ISREG(path.stat().st_mode):
                raise InputError(f"it is not a regular file; give the path of {kind}")
            yield
        except InputError:
            raise
        except MemoryError as error:
            raise InputError(
                "it is damaged, or too large for this machine's memory; give a smaller one"
            ) from error
        except Exception as error:  # decoders raise nearly every type there is
            raise InputError(_explanation(error, kind)) from error


@contextlib.contextmanager
def map_file(file: BinaryIO) -> Iterator[bytes | mmap.mmap]:
    """All of an open file, of which only what is looked at is read."""
    if isinstance(file, io.BytesIO):
        yield file.getvalue()
    else:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            yield data


def check_readable(path: Path) -> None:
    with explain_errors(path, "a picture"):
        path.open("rb").close()


def _explanation(error: Exception, kind: str) -> str:
    if isinstance(error, OSError) and error.errno in _CAUSES:
        return _CAUSES[error.errno]
    cause = " ".join(str(error).split())[:100] or type(error).__name__
    if isinstance(error, ImportError):
        return f"a library that reads it is missing ({cause}); install deblur again"
    if isinstance(error, NotImplementedError):
        return f"it uses something that is not supported ({cause}); save it again as {kind}"
    # Most decoders raise the same type for damage as for a variant that they do not know.
    return (
        f"it is damaged or cut short, or of a rare kind ({cause}); copy or save it again as {kind}"
    )
