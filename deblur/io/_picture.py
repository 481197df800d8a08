"""A picture in memory, whatever file it came from."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io import _exif, _xmp
from deblur.io._colour import Colour

if TYPE_CHECKING:
    from deblur.io._sheets import Sheet

MAX_MEGAPIXELS = 250.0


class Part(NamedTuple):
    """Something in a file that only its own format can hold. It is carried without being read."""

    home: str  # the format
    name: str  # what a warning calls it
    key: bytes = b""
    data: bytes = b""


@dataclass
class Picture:
    """Pixels, the right way up, and all else that their file held.

    A page is (rows, columns) for grey, or has 2, 3 or 4 channels: grey with alpha, RGB, or RGB
    with alpha. Any other band is a page of its own. A reader accounts for every piece of its file:
    as one of these fields, as one of the `parts`, or in the `notes`, which say what was changed or
    left behind.
    """

    pages: list[Pixels]
    icc: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    extended_xmp: bytes | None = None
    iptc: bytes | None = None  # as Photoshop's resource blocks
    comments: list[bytes] = field(default_factory=list)
    colour: Colour | None = None
    dpi: tuple[float, float] | None = None
    durations: list[float] | None = None
    loop: int | None = None
    premultiplied: bool = False
    nodata: float | None = None  # a pixel whose colours all equal it is a hole
    bits: int = 16  # that count, in pages of 16
    linear: bool | None = None  # whether the file says that it counts light
    parts: list[Part] = field(default_factory=list)
    sheets: "list[Sheet]" = field(default_factory=list)  # how a TIFF laid its pages out
    notes: list[str] = field(default_factory=list)

    def masked_pages(self) -> list[Pixels]:
        """The pages, as masked arrays if they can have holes."""
        if self.nodata is None:
            return self.pages
        masked: list[Pixels] = []
        for page in self.pages:
            with np.errstate(over="ignore"):  # the value may not fit the type
                holes = np.atleast_3d(without_alpha(page) == self.nodata).all(2)
            mask = holes if page.ndim == 2 else np.dstack([holes] * channels(page))
            masked.append(np.ma.MaskedArray(page, mask))
        return masked

    def with_pages(self, pages: list[Pixels]) -> "Picture":
        """The same with other pixels, as from `masked_pages`. None of them becomes a new hole."""
        plain = [np.asarray(page) for page in pages]
        for page, new, old in zip(pages, plain, self.pages, strict=True):
            if self.nodata is not None:
                with np.errstate(over="ignore"):
                    struck = (new == self.nodata) & ~np.ma.getmaskarray(page)
                step = np.sign(old[struck].astype(float) - new[struck])
                integers = new.dtype.kind != "f"
                new[struck] = new[struck] + step if integers else old[struck]
        return replace(self, pages=plain)

    def turn_upright(self, orientation: int | None = None) -> "Picture":
        """By EXIF's orientation unless another is given, and make the tags say that it is done."""
        self.exif = (self.exif or b"").removeprefix(b"Exif\0\0") or None
        orientation = orientation or _exif.orientation_of(self.exif or b"")
        self.pages = [upright(page, orientation) for page in self.pages]
        self.exif = self.exif and _exif.upright(self.exif, self.pages[0].shape)
        self.xmp = _xmp.upright(self.xmp) if self.xmp else None
        if orientation in (5, 6, 7, 8) and self.dpi:
            self.dpi = self.dpi[::-1]
        return self

    def leave(self, what: str) -> None:
        self.notes.append(f"{what} cannot be carried over, and stays in the original only")


def upright(page: Pixels, orientation: int) -> Pixels:
    """Undo an EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        page = page.swapaxes(0, 1)
    if orientation in (3, 4, 7, 8):
        page = page[::-1]
    if orientation in (2, 3, 6, 7):
        page = page[:, ::-1]
    return np.ascontiguousarray(page)


def channels(page: Pixels) -> int:
    return 1 if page.ndim == 2 else int(page.shape[2])


def has_alpha(page: Pixels) -> bool:
    return channels(page) in (2, 4)


def without_alpha(page: Pixels) -> Pixels:
    return page if not has_alpha(page) else page[..., 0] if channels(page) == 2 else page[..., :3]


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
