"""What ImageJ's, OME's and tifffile's descriptions say of a file's stacks, axes and voxels."""

import math
from typing import Any

import numpy as np
import tifffile

from deblur.io.picture import UNDESCRIBED, Series, Voxel

_MICROMETRES = {"pm": 1e-6, "å": 1e-4, "nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6}
_MICROMETRES |= dict.fromkeys(("um", "µm", "μm", "\\u00b5m", "micron", "microns"), 1)
_MOST_CHANNELS = 6  # that have no names, and are the only axis
_OF_ANY_CHANNEL = {"ID", "SamplesPerPixel", "LightPath"}


def series_of(file: tifffile.TiffFile, places: dict[int, range]) -> list[Series]:
    """`places` has the picture's pages that each directory gave. Empty if nothing is described."""
    every = file.series
    if not (file.is_ome or len(every) == 1 or all(len(each) > 1 for each in every)):
        return []  # planes that were appended one by one
    found = []
    for series, pixels in zip(every, _ome_pixels(file), strict=True):
        held = {n: page.index for n, page in enumerate(series.pages) if page is not None}
        pages = [page for index in held.values() for page in places.get(index, ())]
        sides = zip(series.axes, series.shape, strict=True)
        axes = {name: side for name, side in sides if name not in "YXS" and side > 1}
        if axes and len(held) < len(series.pages):  # the others lie in other files
            spans = np.unravel_index(list(held), list(axes.values()))
            axes = {n: side for n, at in zip(axes, spans, strict=True) if (side := len({*at})) > 1}
        if [*axes] == ["C"] and axes["C"] > _MOST_CHANNELS and not _has_channels(file, pixels):
            axes = {UNDESCRIBED: axes["C"]}  # tifffile says channels when it is told no better
        axes = axes if math.prod(axes.values()) == len(pages) else {}
        is_deep = "Z" in axes or len(pages) > math.prod(axes.get(name, 1) for name in "CT")
        found.append(Series(pages, axes, _voxel(file, pixels, is_deep=is_deep)))
    found = [each for each in found if each.pages]
    covered = sorted(page for each in found for page in each.pages)
    return found if covered == [page for some in places.values() for page in some] else []


def _ome_pixels(file: tifffile.TiffFile) -> list[dict[str, Any]]:
    """The element `Pixels` of each series. It is empty where there is none."""
    if file.series[0].kind == "ome":
        images = _as_list(tifffile.xml2dict(file.ome_metadata or "")["OME"].get("Image"))
        if len(images) == len(file.series):
            return [each["Pixels"] for each in images]
    return [{}] * len(file.series)


def _as_list(element: Any) -> list[Any]:
    return element if isinstance(element, list) else [element] if element else []


def _has_channels(file: tifffile.TiffFile, pixels: dict[str, Any]) -> bool:
    notes = file.imagej_metadata or {}
    is_named = any(each.keys() - _OF_ANY_CHANNEL for each in _as_list(pixels.get("Channel")))
    is_shown = notes.get("mode") in ("composite", "color") or bool({"LUTs", "Labels"} & {*notes})
    return is_named or is_shown or file.is_shaped


def _voxel(file: tifffile.TiffFile, pixels: dict[str, Any], *, is_deep: bool) -> Voxel | None:
    """A single plane is taken to be as deep as a pixel is wide."""
    try:
        if pixels:
            names = [f"PhysicalSize{axis}" for axis in ("ZYX" if is_deep else "XYX")]
            sizes = [(pixels[name], pixels.get(name + "Unit", "um")) for name in names]
        else:  # ImageJ leaves out a spacing of 1, and a unit that is that of x
            notes, (across, down) = file.imagej_metadata or {}, file.pages.first.resolution
            sizes = [(notes.get("spacing", 1), "zunit"), (1 / down, "yunit"), (1 / across, "unit")]
            sizes = [(size, notes.get(key, notes["unit"])) for size, key in sizes]
            sizes[0] = sizes[0 if is_deep else 2]
        z, y, x = (abs(float(size)) * _MICROMETRES[str(unit).lower()] for size, unit in sizes)
    except (KeyError, ValueError, ZeroDivisionError):
        return None
    return (z, y, x) if all(1e-3 < side < 1e3 for side in (z, y, x)) else None
