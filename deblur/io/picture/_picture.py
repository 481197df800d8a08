"""A picture in memory, whatever file it came from."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Pixels
from deblur.io.metadata import Colour, exif, turning, xmp
from deblur.io.picture._pixels import channels, negative, without_alpha
from deblur.io.picture._sheets import Sheet

HEADER = b"header"
"""The key of the part from which a DICOM or FITS file is written again."""
_EXIF_MARK = b"Exif\0\0"
_MOST_CHANNELS = 6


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
    # Measured values stay as they were stored. These say how they are shown.
    inverted: bool = False  # the least is white
    bottom_up: bool = False  # the first row is the bottom one
    scale: tuple[float, float] = (1, 0)  # the slope and the intercept that give them their unit
    axes: dict[str, int] = field(default_factory=dict)  # of its pages, as in {"T": 9, "Z": 40}
    voxel: tuple[float, float, float] | None = None  # micrometres along z, y and x
    quality: int | None = None  # from 1 to 100, that it is to be written with
    parts: list[Part] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)  # how a TIFF laid its pages out
    notes: list[str] = field(default_factory=list)

    def shown(self, page: Pixels) -> Pixels:
        """One of its pages as a viewer would show it."""
        page = page[::-1] if self.bottom_up else page
        return negative(page, self.bits, self.nodata) if self.inverted else page

    def page_axes(self) -> dict[str, int]:
        """As a file names them. Pages are planes, unless it says that they are something else."""
        (name, count), *more = self.axes.items() or [("Z", len(self.pages))]
        # Writers call an axis channels when they are told no better.
        is_unnamed = name not in "TC" or (name == "C" and count > _MOST_CHANNELS)
        return {"Z": count} if is_unnamed and not more else self.axes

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

    def turn_upright(self) -> Self:
        """By the orientation in its EXIF, or else in its XMP."""
        orientation = self._orientation()
        self.pages = [turning.upright(page, orientation) for page in self.pages]
        if turning.swaps_axes(orientation) and self.dpi:
            self.dpi = self.dpi[::-1]
        return self.was_turned(orientation)

    def was_turned(self, orientation: int | None = None) -> Self:
        """Make the metadata agree with pixels that are upright by now."""
        orientation, shape = orientation or self._orientation(), self.pages[0].shape
        self.exif = (self.exif or b"").removeprefix(_EXIF_MARK) or None
        self.exif = self.exif and exif.upright(self.exif, shape)
        if not 1 < orientation <= 8:
            self.xmp = self.xmp and xmp.upright(self.xmp)
            return self

        def turned(data: bytes, dropped: list[str]) -> bytes:
            self.notes += [
                f"{each} could not be turned upright, and was dropped" for each in dropped
            ]
            return data

        self.exif = self.exif and turned(*turning.in_exif(self.exif, orientation, shape))
        self.iptc = self.iptc and turned(*turning.in_resources(self.iptc))
        self.xmp, self.extended_xmp = (
            each and turned(*turning.in_xmp(xmp.resized(xmp.upright(each), shape), orientation))
            for each in (self.xmp, self.extended_xmp)
        )
        if thumbnails := [part for part in self.parts if part.data.startswith(b"JFXX\0")]:
            self.parts = [part for part in self.parts if part not in thumbnails]
            turned(b"", ["its thumbnail"])
        return self

    def _orientation(self) -> int:
        tags = (self.exif or b"").removeprefix(_EXIF_MARK)
        return exif.orientation_of(tags) or xmp.orientation_of(self.xmp or b"") or 1

    def leave(self, what: str) -> None:
        self.notes.append(f"{what} cannot be carried over, and stays in the original only")
