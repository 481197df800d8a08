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
UNDESCRIBED = "?"
"""An axis that a file calls channels, as writers do by default, with nothing to bear that out."""
Voxel = tuple[float, float, float]
"""Micrometres along z, y and x."""


class Series(NamedTuple):
    """Pages that make one stack, such as that of one position of a microscope's stage."""

    pages: list[int]
    axes: dict[str, int]  # as in {"T": 9, "Z": 40}, the slowest first; empty if they are not known
    voxel: Voxel | None = None

    def page_axes(self) -> dict[str, int]:
        """Pages are planes, unless the file says that they are something else."""
        is_named = len(self.axes) > 1 or self.axes.keys() & {"T", "C"}
        return self.axes if is_named else {"Z": len(self.pages)}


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
    nodata_limit: float | None = None  # and so is one that lies between it and this
    bits: int = 16  # that count, in pages of 16
    linear: bool | None = None  # whether the file says that it counts light
    # Measured values stay as they were stored. These say how they are shown.
    inverted: bool = False  # the least is white
    bottom_up: bool = False  # the first row is the bottom one
    scales: list[tuple[float, float]] = field(
        default_factory=list
    )  # each page's slope and intercept
    window: tuple[float, float] | None = None  # the stored values that are black and white
    series: list[Series] = field(default_factory=list)
    is_in_a_series: bool = False  # of files, which must stay together
    format: str = ""  # that it was read from
    settings: str = ""  # a digest of those that it was deblurred with
    quality: int | None = None  # from 1 to 100, that it is to be written with
    parts: list[Part] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)  # how a TIFF laid its pages out
    notes: list[str] = field(default_factory=list)

    def shown(self, page: Pixels) -> Pixels:
        """One of its pages as a viewer would show it."""
        page = page[::-1] if self.bottom_up else page
        return negative(page, self.bits, self.nodata) if self.inverted else page

    @property
    def is_measured(self) -> bool:
        """Whether it came from DICOM or FITS, whose values no viewer shows as they are."""
        return self.format in ("DICOM", "FITS")

    @property
    def is_full_circle(self) -> bool:
        return xmp.is_full_circle(self.xmp or b"")

    def stacks(self) -> list[Series]:
        return self.series or [Series(list(range(len(self.pages))), {})]

    def part(self, pages: list[int]) -> "Picture":
        """Some of its pages, without the layout that is for them all."""
        scales = [self.scales[n] for n in pages] if self.scales else []
        own = [self.pages[n] for n in pages]
        return replace(
            self, pages=own, scales=scales, series=[], sheets=[], durations=None, loop=None
        )

    def is_nodata(self, values: Pixels) -> Pixels:
        if self.nodata is None:
            return np.zeros(values.shape, bool)
        low, high = sorted(
            [self.nodata, self.nodata if self.nodata_limit is None else self.nodata_limit]
        )
        with np.errstate(over="ignore"):  # the value may not fit the type
            return np.asarray((values >= low) & (values <= high))

    def masked_pages(self) -> list[Pixels]:
        """The pages, as masked arrays if they can have holes."""
        if self.nodata is None:
            return self.pages
        masked: list[Pixels] = []
        for page in self.pages:
            holes = np.atleast_3d(self.is_nodata(without_alpha(page))).all(2)
            mask = holes if page.ndim == 2 else np.dstack([holes] * channels(page))
            masked.append(np.ma.MaskedArray(page, mask))
        return masked

    def with_pages(self, pages: list[Pixels]) -> "Picture":
        """The same with other pixels, as from `masked_pages`. None of them becomes a new hole."""
        plain = [np.asarray(page) for page in pages]
        for page, new, old in zip(pages, plain, self.pages, strict=True):
            if self.nodata is not None:
                struck = self.is_nodata(new) & ~np.ma.getmaskarray(page)
                step = np.sign(old[struck].astype(float) - new[struck])
                has_room = new.dtype.kind != "f" and self.nodata_limit is None
                new[struck] = new[struck] + step if has_room else old[struck]
        return replace(self, pages=plain)

    def turn_upright(self) -> Self:
        """By the orientation in its EXIF, or else in its XMP."""
        orientation = self._orientation()
        self.pages = [turning.upright(page, orientation) for page in self.pages]
        if turning.swaps_axes(orientation) and self.dpi:
            self.dpi = self.dpi[::-1]
        return self.mark_upright(orientation)

    def mark_upright(self, orientation: int | None = None) -> Self:
        """Make the metadata agree with pixels that are upright by now."""
        orientation, shape = orientation or self._orientation(), self.pages[0].shape
        self.exif = (self.exif or b"").removeprefix(_EXIF_MARK) or None
        self.exif = self.exif and exif.upright(self.exif, shape)
        if not 1 < orientation <= 8:
            self.xmp = self.xmp and xmp.upright(self.xmp)
            return self

        def note_dropped(data: bytes, dropped: list[str]) -> bytes:
            self.notes += [
                f"{each} could not be turned upright, and was dropped" for each in dropped
            ]
            return data

        self.exif = self.exif and note_dropped(*turning.in_exif(self.exif, orientation, shape))
        self.iptc = self.iptc and note_dropped(*turning.in_resources(self.iptc))
        self.xmp, self.extended_xmp = (
            each
            and note_dropped(*turning.in_xmp(xmp.set_size(xmp.upright(each), shape), orientation))
            for each in (self.xmp, self.extended_xmp)
        )
        if thumbnails := [part for part in self.parts if part.data.startswith(b"JFXX\0")]:
            self.parts = [part for part in self.parts if part not in thumbnails]
            note_dropped(b"", ["its thumbnail"])
        return self

    def _orientation(self) -> int:
        tags = (self.exif or b"").removeprefix(_EXIF_MARK)
        return exif.orientation_of(tags) or xmp.orientation_of(self.xmp or b"") or 1

    def leave(self, what: str) -> None:
        note = f"{what} cannot be carried over, and stays in the original only"
        self.notes += [note] * (note not in self.notes)
