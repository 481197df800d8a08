"""A set of images as a matrix, and how an image is made fit to be one of its rows."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from deblur._typing import Pixels
from deblur.io.picture import has_alpha, without_alpha

Shape = tuple[int, ...]
"""Rows and columns, and then 3 for colour."""
_SEEN = 0.25  # of a resized pixel
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


@dataclass
class Collection:
    """A row of `data` for each image, upright and in row-major order. It may be sparse, or
    a stack that would have to be copied to become rows.

    `unit` is what a 1 in it stands for. `skipped` holds the pictures left out, with reasons;
    `strays` counts the other files.
    """

    data: Any
    shape: Shape
    names: list[str]
    labels: list[str]
    skipped: list[tuple[str, str]] = field(default_factory=list)
    strays: int = 0
    unit: float = 1.0
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def some(self, indices: Pixels) -> Pixels:
        return np.asarray(dense(self.data[indices]).reshape(len(indices), -1) * self.unit)


class Form(NamedTuple):
    """What every image is turned into. Without a `size` each keeps its own."""

    size: tuple[int, int] | None = None
    colour: bool = False

    def of(self, page: Pixels) -> Pixels:
        """On the scale that it came in. What is masked or wholly transparent becomes NaN."""
        page = page[..., 0] if page.shape[2:] == (1,) else page
        hidden = np.atleast_3d(getattr(page, "mask", False)).any(2)
        hidden = hidden | (np.asarray(page)[..., -1] <= 0) if has_alpha(page) else hidden
        page = without_alpha(np.asarray(page))
        if hidden.any():
            page = np.where(hidden.T, np.float32(np.nan), page.T).T
        if page.ndim == 3 and not self.colour:
            page = page[..., 0] if (page == page[..., :1]).all() else page @ _LUMA
        if self.size and page.shape[:2] != self.size:
            planes = [_resize(plane, self.size) for plane in np.moveaxis(np.atleast_3d(page), 2, 0)]
            page = np.dstack(planes) if page.ndim == 3 else planes[0]
        return np.dstack([page] * 3) if self.colour and page.ndim == 2 else page


def _resize(plane: Pixels, size: tuple[int, int]) -> Pixels:
    """A new pixel is the mean of those that are seen, and is hidden where next to none is."""

    def resample(values: Pixels) -> Pixels:
        image = Image.fromarray(values.astype(np.float32))
        return np.asarray(image.resize(size[::-1], Image.Resampling.BILINEAR))

    if (seen := ~np.isnan(plane)).all():
        return resample(plane)
    shares = resample(seen)
    return resample(np.where(seen, plane, 0)) / np.where(shares > _SEEN, shares, np.float32(np.nan))


def dense(rows: Any) -> Pixels:
    return np.asarray(rows.toarray() if hasattr(rows, "toarray") else rows)
