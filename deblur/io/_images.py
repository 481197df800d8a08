"""Reading and writing pictures, in whichever format."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io import _files, _formats, _heif, _pillow
from deblur.io._formats import Format
from deblur.io._picture import MAX_MEGAPIXELS, Picture, has_alpha, without_alpha

# Imported when needed, because start-up is much of the time that a small picture takes.
_CODECS = {"PNG": "_png", "TIFF": "_tiff", "PNM": "_pnm", "HEIF": "_heif"}
_TAG_NAMES = {"icc": "ICC profile", "exif": "EXIF data", "xmp": "XMP data", "dpi": "resolution"}


def read_picture(path: Path, max_megapixels: float = MAX_MEGAPIXELS) -> Picture:
    """Read a picture. Its contents, not its name, decide the format."""
    with _files.reading(path, "a picture"):
        found = _formats.by_content(path)
        if found is None:
            raise InputError(f"it is not a picture; give a {_formats.NAMES} file")
        codec = import_module(f"deblur.io.{_CODECS.get(found.name, '_pillow')}")
        picture: Picture = codec.read(path, max_megapixels)
    return picture


def check_output(path: Path, picture: Picture) -> None:
    """Fail if the format that the name asks for cannot take this picture at all."""
    target = _formats.for_output(path)
    with _files.about(path):
        if target.name == "HEIF":
            _heif.library()
        if max(picture.pages[0].shape[:2]) > target.longest_side:
            raise InputError(
                f"{target.name} ends at {target.longest_side} pixels a side; write a .png or .tif"
            )


def write_picture(path: Path, picture: Picture) -> list[str]:
    """Write a picture in the format that its name asks for, and say what that could not hold."""
    target = _formats.for_output(path)
    picture, losses = _fit(picture, target)
    try:
        if target.name in _CODECS:
            data = import_module(f"deblur.io.{_CODECS[target.name]}").encode(picture)
        else:
            data = _pillow.encode(picture, target.name)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: {target.name} cannot hold it ({error}); write a .tif") from error
    _files.write(path, data)
    return [f"{target.name} cannot hold {loss}; a .tif keeps it" for loss in losses]


def _fit(picture: Picture, target: Format) -> tuple[Picture, list[str]]:
    """Reduce a picture to what a format can hold, and list the losses."""
    picture, losses = replace(picture), []
    one_shape = len({page.shape[:2] for page in picture.pages}) == 1
    if len(picture.pages) > 1 and not (
        target.can_hold("pages") and (one_shape or target.name == "TIFF")
    ):
        losses.append(f"a set of {len(picture.pages)} pages, so only the first was written")
        picture.pages = picture.pages[:1]
    if any(map(has_alpha, picture.pages)) and not target.can_hold("alpha"):
        losses.append("transparency")
        picture.pages = [without_alpha(page) for page in picture.pages]
    depth = np.dtype(np.uint16 if target.can_hold("16-bit") else np.uint8)
    deeper = [page.dtype for page in picture.pages if not np.can_cast(page.dtype, depth)]
    if deeper and not target.can_hold("float"):
        losses.append(f"{deeper[0]} data, so it was rounded to {8 * depth.itemsize} bits")
        picture.pages = [_quantise(page, depth) for page in picture.pages]
    if target.name == "HEIF" and picture.pages[0].itemsize > 1:
        losses.append("more than 10 bits of depth")
    if target.name == "GIF" and picture.pages[0].ndim == 3:
        losses.append("more than 256 colours, or partial transparency")
    for tag, name in _TAG_NAMES.items():
        too_long = (
            target.name == "JPEG"
            and tag in ("exif", "xmp")
            and len(getattr(picture, tag) or b"") > 65500
        )
        if getattr(picture, tag) and (not target.can_hold(tag) or too_long):
            losses.append(f"the {name}")
            setattr(picture, tag, None)
    return picture, losses


def _quantise(page: Pixels, depth: np.dtype[Any]) -> Pixels:
    white = 65535 if page.dtype == np.uint16 else max(1, float(page.max()))
    top = np.iinfo(depth).max
    return np.asarray((page.astype(np.float32) * (top / white)).round().clip(0, top).astype(depth))
