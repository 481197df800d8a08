"""Reducing a picture to what a format can hold, and naming all that this loses."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from deblur._typing import Pixels
from deblur.io.metadata import LINEAR, SRGB, UNKNOWN, Colour, xmp
from deblur.io.picture._picture import HEADER, Picture
from deblur.io.picture._pixels import channels, has_alpha, widen, without_alpha
from deblur.io.picture.formats import FORMATS, Format

_TAG_NAMES = {
    "icc": "ICC profile",
    "exif": "EXIF data",
    "xmp": "XMP data",
    "iptc": "IPTC data",
    "comments": "comment",
    "dpi": "resolution",
}
_NOISE = 0.25  # of white: floats that reach further below zero have more of the picture there
_LONGEST_SEGMENT = 65527  # of a JPEG
_JPEG_XL_CURVES = UNKNOWN, 1, LINEAR, SRGB, 16, 17, 18


def fit_to_format(picture: Picture, target: Format) -> tuple[Picture, list[str]]:
    """A copy, and a warning for each loss."""
    picture = _for_display(picture, target)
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


def _for_display(picture: Picture, target: Format) -> Picture:
    """A copy. Only the format that it came from knows how its stored values are meant."""
    if any(part.home == target.name and part.key == HEADER for part in picture.parts):
        return replace(picture)
    if picture.sheets and target.name == "TIFF":
        return replace(picture)
    if picture.nodata_limit is not None:  # other formats have one value for a hole
        pages = [np.ma.filled(page, picture.nodata) for page in picture.masked_pages()]
        picture = replace(picture, pages=pages, nodata_limit=None)
    picture = replace(picture, pages=[picture.shown(page) for page in picture.pages])
    if target.can_hold("float"):
        picture = _in_units(picture) if {*picture.scales} - {(1, 0)} else picture
    elif picture.is_measured and picture.pages[0].dtype == np.uint16 and target.can_hold("16-bit"):
        picture.pages = [widen(page, 2**picture.bits - 1) for page in picture.pages]
    return replace(picture, inverted=False, bottom_up=False, scales=[])


def _in_units(picture: Picture) -> Picture:
    pairs, (slope, intercept) = (
        zip(picture.masked_pages(), picture.scales, strict=True),
        picture.scales[0],
    )
    nodata = None if picture.nodata is None else picture.nodata * slope + intercept
    pages = [np.ma.filled(page * np.float32(a) + np.float32(b), nodata) for page, (a, b) in pairs]
    whole = not (np.array(picture.scales) % 1).any() and picture.pages[0].dtype.kind != "f"
    fits = whole and all(np.abs(page).max() < 2**15 for page in pages)
    pages = [page.astype(np.int16 if fits else np.float32) for page in pages]
    return replace(picture, pages=pages, nodata=nodata)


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
        picture.pages = [_divide_by_alpha(page) for page in picture.pages]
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
        window = picture.window if depth.itemsize == 1 else None
        picture.pages = [
            _quantise(page, window or _range(page, picture), depth, 2.2 if bent else 1)
            for page in picture.masked_pages()
        ]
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
    if colour.is_coded:
        return target.can_hold("codes")
    return target.can_hold("gamma") and colour.transfer in (UNKNOWN, SRGB)


def _tags(picture: Picture, target: Format) -> Iterator[str]:
    if picture.extended_xmp and target.name != "JPEG":
        picture.xmp, picture.extended_xmp = xmp.merge(picture.xmp, picture.extended_xmp), None
    for tag, name in _TAG_NAMES.items():
        too_long = (target.name, tag) == ("JPEG", "exif") and len(
            picture.exif or b""
        ) > _LONGEST_SEGMENT
        if getattr(picture, tag) and (too_long or not target.can_hold(tag)):
            yield f"the {name}"
            setattr(picture, tag, [] if tag == "comments" else None)


def _divide_by_alpha(page: Pixels) -> Pixels:
    if not has_alpha(page):
        return page
    white = np.iinfo(page.dtype).max if page.dtype.kind in "ui" else 1
    colours = page[..., :-1] / np.maximum(page[..., -1:] / white, 1e-6)
    colours = colours if white == 1 else colours.round().clip(0, white)
    return np.dstack([colours.astype(page.dtype), page[..., -1]])


def _range(page: Pixels, picture: Picture) -> tuple[float, float]:
    """The values that are black and white."""
    if page.dtype == np.uint8 or (page.dtype == np.uint16 and not picture.is_measured):
        return 0, np.iinfo(page.dtype).max
    values = np.ma.masked_invalid(page).compressed()
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    if page.dtype.kind == "f" and low > -_NOISE * max(high, 1):
        return 0, max(high, 1)
    return (-1, 1) if page.dtype.kind == "f" and max(-low, high) <= 1 else (low, max(high, low + 1))


def _quantise(
    page: Pixels, window: tuple[float, float], depth: np.dtype[Any], gamma: float
) -> Pixels:
    black, white = window
    values = np.nan_to_num(np.asarray(page).astype(np.float32), nan=black, posinf=black)
    shares = ((values - black) / (white - black)).clip(0, 1)
    shares = shares if gamma == 1 else shares ** (1 / gamma)
    return np.asarray((shares * np.iinfo(depth).max).round().astype(depth))
