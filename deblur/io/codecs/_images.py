"""Reading and writing pictures, in whichever format."""

import contextlib
import io
import threading
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from deblur._errors import InputError
from deblur._forks import without_forks
from deblur.io import disk
from deblur.io.picture import HEADER, MAX_MEGAPIXELS, Format, Picture, fit_to_format, formats

_FILTERS_LOCK = threading.Lock()  # the warnings' filters are the whole process's


def read_picture(
    path: Path, max_megapixels: float = MAX_MEGAPIXELS, data: bytes | None = None
) -> Picture:
    """Read a picture. Its contents, not its name, decide the format.

    `data` stands for the contents of a file that is on no disk, such as a pipe.
    """
    with (
        disk.explain_errors(path, "a picture", is_on_disk=data is None),
        path.open("rb") if data is None else io.BytesIO(data) as file,
    ):
        found = formats.of_file(file, formats.by_suffix(path))
        if found is None:
            raise InputError(f"it is not a picture; give a {formats.NAMES} file")
        found.check_installed()
        with _in_codec_of(found):
            picture: Picture = _codec(found).read(file, max_megapixels)
        if not all(page.size for page in picture.pages):
            raise ValueError("it has no pixels")
    picture.format = found.name
    return picture


def check_output(path: Path, picture: Picture) -> None:
    """Fail if the format that the name asks for cannot take this picture at all."""
    target = formats.for_output(path)
    with disk.about(path):
        if target.name == "DICOM" and (target.name, HEADER) not in [p[:3:2] for p in picture.parts]:
            raise InputError("only a DICOM file has the header for another; write a .png or .tif")
        if max(picture.pages[0].shape[:2]) > target.longest_side:
            raise InputError(
                f"{target.name} ends at {target.longest_side} pixels a side; write a .png or .tif"
            )
        if (
            target.name == "JPEG XL"
            and picture.icc
            and b"sRGB" not in picture.icc.replace(b"\0", b"")
        ):
            raise InputError(
                "its ICC profile cannot go into JPEG XL, which would say sRGB; write .png or .avif"
            )


def encode_picture(path: Path, picture: Picture) -> tuple[bytes, list[str]]:
    """A picture in the format that a name asks for, and what that could not hold."""
    target = formats.for_output(path)
    picture, losses = fit_to_format(picture, target)
    try:
        with _in_codec_of(target):
            data = _codec(target).encode(picture, *[target.name] * (target.codec == "pillow"))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # what a damaged file held may fail only now
        cause, other = (
            " ".join(str(error).split())[:100],
            ".png" if target is formats.TIFF else ".tif",
        )
        raise InputError(
            f"{path}: {target.name} cannot hold it ({cause}); write a {other}"
        ) from error
    return data, losses


@contextlib.contextmanager
def _in_codec_of(found: Format) -> Iterator[None]:
    """The libraries hold locks. Two also warn of every header that bends its standard."""
    with without_forks(), contextlib.ExitStack() as stack:
        if found.codec in ("dicom", "fits"):  # neither can be silenced for one call
            stack.enter_context(_FILTERS_LOCK)
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", module=r"(astropy|pydicom|deblur\.io)\b")
        yield


def _codec(found: Format) -> Any:
    """Imported when needed, because start-up is much of the time that a small picture takes."""
    return import_module(f"{__package__}._{found.codec}")
