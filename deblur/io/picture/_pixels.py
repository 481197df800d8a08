"""A page's channels, its depth and its size."""

import numpy as np

from deblur._errors import InputError
from deblur._typing import Pixels

MAX_MEGAPIXELS = 250.0


def channels(page: Pixels) -> int:
    return 1 if page.ndim == 2 else int(page.shape[2])


def has_alpha(page: Pixels) -> bool:
    return channels(page) in (2, 4)


def without_alpha(page: Pixels) -> Pixels:
    return page if not has_alpha(page) else page[..., 0] if channels(page) == 2 else page[..., :3]


def in_one_mode(pages: list[Pixels]) -> list[Pixels]:
    """As RGBA, if their channels differ, as those of a GIF's frames may."""
    if len(set(map(channels, pages))) == 1:
        return pages
    modes = {1: [0, 0, 0, 1], 2: [0, 0, 0, 1], 3: [0, 1, 2, 3], 4: [0, 1, 2, 3]}
    opaque = np.full(pages[0].shape[:2], np.iinfo(pages[0].dtype).max, pages[0].dtype)
    return [np.dstack([page, opaque])[..., modes[channels(page)]] for page in pages]


def widen(page: Pixels, white: int) -> Pixels:
    """Stretch integers from 0 to `white` over the whole of 8 bits, or of more if they need it."""
    if white > 65535:
        return np.asarray((page * ((2**32 - 1) / white)).round().astype(np.uint32))
    dtype = np.uint8 if white <= 255 else np.uint16
    table = (np.arange(white + 1) * (np.iinfo(dtype).max / white)).round().astype(dtype)
    return (
        table[page.astype(dtype).clip(0, white)]
        if white not in (255, 65535)
        else page.astype(dtype)
    )


def check_size(pixels: int, max_megapixels: float) -> None:
    if pixels > max_megapixels * 1e6:
        raise InputError(
            f"its {pixels / 1e6:.4g} megapixels are over the limit of {max_megapixels:g}; "
            "raise --max-megapixels if that is intended"
        )


def negative(page: Pixels, bits: int, nodata: float | None) -> Pixels:
    """Unsigned values with no holes turn within their bits, and others within their own range."""
    out = page.copy()
    colours = without_alpha(out)
    with np.errstate(over="ignore"):
        known = np.isfinite(colours) & (colours != nodata)
    values = colours[known].astype(np.float64)
    if values.size:
        unsigned = page.dtype.kind == "u" and values.max() < 2**bits and nodata is None
        colours[known] = (2**bits - 1 if unsigned else values.min() + values.max()) - values
    return out
