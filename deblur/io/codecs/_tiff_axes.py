"""What ImageJ's, OME's and tifffile's descriptions say of a stack's axes and voxels."""

import math
import re

import tifffile

_MICROMETRES = {"nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6}
_MICROMETRES |= dict.fromkeys(("um", "µm", "μm", "\\u00b5m", "micron", "microns"), 1)


def axes_of(file: tifffile.TiffFile, pages: int) -> dict[str, int]:
    """Those that run over its pages, the slowest first. Empty if they are not known."""
    if pages == 1 or len(file.series) != 1:
        return {}
    sides = zip(file.series[0].axes, file.series[0].shape, strict=True)
    axes = {name: side for name, side in sides if name not in "YXS" and side > 1}
    return axes if math.prod(axes.values()) == pages else {}


def voxel_of(file: tifffile.TiffFile) -> tuple[float, float, float] | None:
    """Micrometres along z, y and x. A single plane is taken to be as deep as a pixel is wide."""
    try:
        if file.is_ome:
            said = dict(re.findall(r'PhysicalSize(\w+)="([^"]*)"', file.ome_metadata or "")[::-1])
            said = {"Z": said["X"]} | said if len(file.pages) == 1 else said
            z, y, x = (float(said[n]) * _MICROMETRES[said.get(n + "Unit", "um")] for n in "ZYX")
        else:
            notes = file.imagej_metadata or {}
            unit = _MICROMETRES[str(notes["unit"]).lower()]
            x, y = (unit / each for each in file.pages.first.resolution)
            z = unit * float(notes["spacing"]) if notes.get("images", 1) > 1 else x
    except (KeyError, ValueError, ZeroDivisionError):
        return None
    return (z, y, x) if all(1e-3 < side < 1e3 for side in (z, y, x)) else None
