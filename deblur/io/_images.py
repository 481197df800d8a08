"""Reading and writing pictures, in whichever format."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from deblur._errors import InputError
from deblur.io import _files, _formats
from deblur.io._fitting import fitted
from deblur.io._formats import Format
from deblur.io._picture import MAX_MEGAPIXELS, Picture


def read_picture(path: Path, max_megapixels: float = MAX_MEGAPIXELS) -> Picture:
    """Read a picture. Its contents, not its name, decide the format."""
    with _files.reading(path, "a picture"):
        found = _formats.by_content(path)
        if found is None:
            raise InputError(f"it is not a picture; give a {_formats.NAMES} file")
        picture: Picture = _codec(found).read(path, max_megapixels)
    return picture


def check_output(path: Path, picture: Picture) -> None:
    """Fail if the format that the name asks for cannot take this picture at all."""
    target = _formats.for_output(path)
    with _files.about(path):
        if target.name == "HEIF":
            _codec(target).library()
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


def write_picture(path: Path, picture: Picture, sources: Sequence[Path] = ()) -> list[str]:
    """Write a picture in the format that its name asks for, and say what that could not hold."""
    target = _formats.for_output(path)
    picture, losses = fitted(picture, target)
    try:
        data = _codec(target).encode(picture, *[target.name] * (target.codec == "pillow"))
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: {target.name} cannot hold it ({error}); write a .tif") from error
    _files.write(path, data, sources)
    return losses


def _codec(found: Format) -> Any:
    """Imported when needed, because start-up is much of the time that a small picture takes."""
    return import_module(f"deblur.io._{found.codec}")
