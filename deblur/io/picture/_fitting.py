"""Reducing a picture to what a format can hold, and naming all that this loses."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from deblur._typing import Pixels
from deblur.io.metadata import LINEAR, SRGB, UNKNOWN, Colour, xmp
from deblur.io.picture._picture import HEADER, Picture
from deblur.io.picture._pixels import channels, has_alpha, without_alpha
from deblur.io.picture.formats import FORMATS, Format

_TAG_NAMES = {
    "icc": "ICC profile",
    "exif": "EXIF data",
    "xmp": "XMP data",
    "iptc": "IPTC data",
    "comments": "comment",
    "dpi": "resolution",
}
_LONGEST_SEGMENT = 65527  # of a JPEG
_JPEG_XL_CURVES = UNKNOWN, 1, LINEAR, SRGB, 16, 17, 18


def fitted(picture: Picture, target: Format) -> tuple[Picture, list[str]]:
    """A copy, and a warning for each loss."""
    picture = _as_shown(picture, target)
    losses = [(loss, ".tif") for loss in _pixels(picture, target)]
    losses += [(loss, ".png") for loss in _colour(picture, target)]
    losses += [(loss, ".tif") for loss in _tags(picture, target)]
    losses += [("its timing", ".webp")] * bool(picture.durations and target.can_hold("float"))
    for home in FORMATS:
        names = dict.fromkeys(part.name for part in picture.parts if part.home == home.name)
        losses += [(name, home.suffixes[0]) for name in names if home is not target]
    picture.parts = [part for part in picture.parts if part.home == target.name]
    if picture.xmp and not any(part.key == b"trailer" for part in picture.parts):
        picture.xmp = xmp.without(picture.xmp, xmp.FILM)
    warnings = [f"{target.name} cannot hold {loss}; a {way} keeps it" for loss, way in losses]
    if picture.quality and not target.can_hold("quality"):
        warnings.append(f"{target.name} is written with no quality; a .jpg, .webp or .avif has one")
    return picture, warnings


def _as_shown(picture: Picture, target: Format) -> Picture:
    """A copy. Only the format that it came from knows how its stored values are meant."""
    if any(part.home == target.name and part.key == HEADER for part in picture.parts):
        return replace(picture)
    if picture.sheets and target.name == "TIFF":
        return replace(picture)
    pages = [picture.shown(page) for page in picture.pages]
    if picture.scale != (1, 0) and target.can_hold("float"):
        pages = _in_units(pages, *picture.scale)
        nodata = (
            None if picture.nodata is None else picture.nodata * picture.scale[0] + picture.scale[1]
        )
        picture = replace(picture, nodata=nodata)
    return replace(picture, pages=pages, inverted=False, bottom_up=False, scale=(1, 0))


def _in_units(pages: list[Pixels], slope: float, intercept: float) -> list[Pixels]:
    values = [page * np.float32(slope) + np.float32(intercept) for page in pages]
    whole = slope % 1 == intercept % 1 == 0 and pages[0].dtype.kind != "f"
    fits = whole and all(np.abs(page).max() < 2**15 for page in values)
    return [page.astype(np.int16 if fits else np.float32) for page in values]


def _pixels(picture: Picture, target: Format) -> Iterator[str]:
    one_shape = len({page.shape[:2] for page in picture.pages}) == 1
    paged = target.can_hold("pages") or (target.can_hold("animation") and picture.durations)
    if len(picture.pages) > 1 and not (paged and (one_shape or target.can_hold("float"))):
        yield f"a set of {len(picture.pages)} pages or bands, so only the first was written"
        picture.pages = picture.pages[:1]
    profiles = {sheet.icc for sheet in picture.sheets}
    if len(profiles) > 1 and len(picture.pages) > 1 and target.name != "TIFF":
        yield "a profile for each page, so some colours will look wrong"
    if picture.premultiplied and target.name != "TIFF":
        picture.pages = [_divided_by_alpha(page) for page in picture.pages]
    if any(map(has_alpha, picture.pages)) and not target.can_hold("alpha"):
        yield "transparency"
        picture.pages = [without_alpha(page) for page in picture.pages]
    depth = np.dtype(np.uint16 if target.can_hold("16-bit") else np.uint8)
    deeper = [page.dtype for page in picture.pages if not np.can_cast(page.dtype, depth)]
    if deeper and not target.can_hold("float"):
        yield f"{deeper[0]} data, so it was rounded to {8 * depth.itemsize} bits"
        # In 8 bits, light itself would leave the shadows in bands.
        bent = depth.itemsize == 1 and picture.colour and picture.colour.transfer == LINEAR
        if bent and picture.colour:
            picture.colour = picture.colour._replace(transfer=4)
        picture.pages = [_quantised(page, depth, 2.2 if bent else 1) for page in picture.pages]
    if target.name in ("HEIF", "AVIF") and picture.pages[0].itemsize > 1 and picture.bits > 10:
        yield "more than 10 bits of depth"
    if target.name == "GIF" and picture.pages[0].ndim == 3:
        yield "more than 256 colours, or partial transparency"


def _colour(picture: Picture, target: Format) -> Iterator[str]:
    """Numbers that the format has no place for become a profile."""
    colour = picture.colour
    if colour is None or _can_name(colour, target):
        return
    picture.colour = None
    if not (colour.is_default or picture.icc):
        if target.can_hold("icc"):
            picture.icc = colour.profile(grey=channels(picture.pages[0]) < 3)
        if not picture.icc:
            yield "its colour space, so the colours will look wrong"


def _can_name(colour: Colour, target: Format) -> bool:
    if target.name == "JPEG XL":
        plain = colour.plain
        return bool(plain.xy) and plain.transfer in _JPEG_XL_CURVES and (plain.gamma or 1) >= 1
    if colour.coded:
        return target.can_hold("codes")
    return target.can_hold("gamma") and colour.transfer in (UNKNOWN, SRGB)


def _tags(picture: Picture, target: Format) -> Iterator[str]:
    if picture.extended_xmp and target.name != "JPEG":
        picture.xmp, picture.extended_xmp = xmp.merged(picture.xmp, picture.extended_xmp), None
    for tag, name in _TAG_NAMES.items():
        too_long = (target.name, tag) == ("JPEG", "exif") and len(
            picture.exif or b""
        ) > _LONGEST_SEGMENT
        if getattr(picture, tag) and (too_long or not target.can_hold(tag)):
            yield f"the {name}"
            setattr(picture, tag, [] if tag == "comments" else None)


def _divided_by_alpha(page: Pixels) -> Pixels:
    if not has_alpha(page):
        return page
    white = np.iinfo(page.dtype).max if page.dtype.kind in "ui" else 1
    colours = page[..., :-1] / np.maximum(page[..., -1:] / white, 1e-6)
    colours = colours if white == 1 else colours.round().clip(0, white)
    return np.dstack([colours.astype(page.dtype), page[..., -1]])


def _quantised(page: Pixels, depth: np.dtype[Any], gamma: float) -> Pixels:
    values = np.nan_to_num(page.astype(np.float32), posinf=0, neginf=0)
    if page.dtype.kind == "i":  # below zero there is more of the picture, and not only noise
        values -= min(0, float(values.min()))
    white = 65535 if page.dtype == np.uint16 else max(1, float(values.max()))
    shares = (values / white).clip(0, 1)
    shares = shares if gamma == 1 else shares ** (1 / gamma)
    return np.asarray((shares * np.iinfo(depth).max).round().astype(depth))
