"""A picture in memory, whatever file it came from."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
from PIL import ExifTags, Image

from deblur._errors import InputError
from deblur._typing import Pixels

MAX_MEGAPIXELS = 250.0


@dataclass
class Picture:
    """Pixels, the right way up, and what must travel with them.

    A page is (rows, columns) for grey, or has 2, 3 or 4 channels: grey with alpha, RGB, or RGB
    with alpha. A pixel whose colours all equal `nodata` is a hole. `notes` says what reading had
    to change.
    """

    pages: list[Pixels]
    icc: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    durations: list[float] | None = None
    loop: int | None = None
    png_chunks: list[tuple[bytes, bytes]] = field(default_factory=list)
    premultiplied: bool = False
    nodata: float | None = None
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
        plain = [np.ma.getdata(page) for page in pages]
        for page, new, old in zip(pages, plain, self.pages, strict=True):
            if self.nodata is not None:
                with np.errstate(over="ignore"):
                    struck = (new == self.nodata) & ~np.ma.getmaskarray(page)
                step = np.sign(old[struck].astype(float) - new[struck])
                integers = new.dtype.kind != "f"
                new[struck] = new[struck] + step if integers else old[struck]
        return replace(self, pages=plain)

    def set_tags(self, exif: Image.Exif, xmp: bytes | None) -> int:
        """Keep the tags, without their orientation, which is returned."""
        orientation = exif.get(ExifTags.Base.Orientation, 1)
        if ExifTags.Base.Orientation in exif:
            exif[ExifTags.Base.Orientation] = 1
        try:
            self.exif = exif.tobytes() if len(exif) else None
        except Exception:  # cameras write tags that Pillow reads and cannot write
            self.notes.append("its EXIF data is damaged and was dropped")
        self.xmp = re.sub(rb'(tiff:Orientation(?:="|>))\d', rb"\g<1>1", xmp) if xmp else None
        if orientation in (5, 6, 7, 8) and self.dpi:
            self.dpi = self.dpi[::-1]
        return orientation if isinstance(orientation, int) else 1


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
    """Stretch integers from 0 to `white` over the whole of 8 bits, or of 16 if they need it."""
    dtype = np.uint8 if white <= 255 else np.uint16
    table = (np.arange(white + 1) * (np.iinfo(dtype).max / white)).round().astype(dtype)
    return table[page.astype(dtype)] if white not in (255, 65535) else page.astype(dtype)


def check_size(pixels: int, max_megapixels: float) -> None:
    if pixels > max_megapixels * 1e6:
        raise InputError(
            f"its {pixels / 1e6:.4g} megapixels are over the limit of {max_megapixels:g}; "
            "raise --max-megapixels if that is intended"
        )
