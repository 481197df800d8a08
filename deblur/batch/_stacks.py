"""A file whose pages are the planes, channels and time points of a stack."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.batch._options import FileOptions
from deblur.io import UNDESCRIBED, Picture, Series
from deblur.restore import Field, Measured, Psf, Result, Stack, in_order, remove_from_stack


class Stacked(NamedTuple):
    """The new pages, their PSF, and what a report shows of them before and after."""

    pages: list[Pixels]
    psf: Array
    words: str
    before: Picture
    after: Result
    top: int  # the rows of those pictures that show it from the top


def _is_stack(picture: Picture, series: Series, options: FileOptions) -> bool:
    """Whether its pages need each other, or differ in their kernels."""
    psf = options.kernel
    if not isinstance(psf, Psf) or len(picture.pages) == 1:
        return False
    if isinstance(psf, Measured):
        return psf.is_deep(1) or picture.pages[0].ndim == 2
    if UNDESCRIBED in series.axes:
        raise InputError(
            f"it calls its {len(picture.pages)} pages channels, and they may be planes; "
            "save it with a z axis, or with names for its channels"
        )
    # The pages of a FITS are exposures or colours, and each has its own stars.
    return bool(series.axes or options.voxel_size)


def restore_stack(
    picture: Picture, series: Series, options: FileOptions, progress: Callable[[float], object]
) -> Stacked | None:
    """The picture has the pages of that series. None if each can be done alone."""
    if not _is_stack(picture, series, options):
        return None
    pages, axes, psf = picture.masked_pages(), series.page_axes(), options.kernel
    if len({(page.shape, page.dtype) for page in pages}) > 1:
        raise InputError("its pages differ in size or type, so they are no stack; save those alone")
    if isinstance(psf, Measured) and not psf.is_deep(1) and "C" not in axes:
        axes = {"C": len(pages)}
    join = np.stack if picture.nodata is None else np.ma.stack
    array = join(pages).reshape(*axes.values(), *pages[0].shape)
    names = "".join(axes) + "YXS"[: pages[0].ndim]
    assert psf is not None
    stack = Stack(array, names, psf, options.voxel_size)
    image, decision = remove_from_stack(stack, options, progress)

    names, voxel = names if "C" in names else names.replace("S", "C"), options.voxel_size
    stretch = float(np.clip(voxel[0] / voxel[2], 0.25, 8)) if voxel else 1
    before, after = (_draw(in_order(each, names, "CZYX"), stretch) for each in (array, image))
    field = Field.uniform(decision.estimate.kernel, after.shape[:2])
    decision = replace(decision, estimate=replace(decision.estimate, field=field), description=None)
    words = f"a PSF of {'x'.join(map(str, stack.kernels[0].shape[::-1]))} voxels"
    shown = replace(Picture([before]), bottom_up=picture.bottom_up)
    new = list(image.reshape(-1, *pages[0].shape))
    return Stacked(new, _together(stack.kernels), words, shown, (after, decision), len(pages[0]))


def _draw(stack: Pixels, stretch: float) -> Pixels:
    """The first time point from the top and the side. Its first three channels are the colours."""
    first = stack[(0,) * (stack.ndim - 4)][:3]
    planes = [_projections(each, stretch) for each in first]
    planes += planes[:1] * (len(planes) == 2)  # magenta and green
    return np.rint(255 * np.dstack(planes) ** 0.6).astype(np.uint8).squeeze()


def _projections(volume: Pixels, stretch: float) -> Array:
    """The brightest along z, and under that along y with z drawn out, from 0 to 1."""
    values = np.asarray(volume)
    if not (sound := np.isfinite(values) & ~np.ma.getmaskarray(volume)).all():
        values = np.where(sound, values, values.min(where=sound, initial=np.nanmax(values)))
    rows = np.arange(math.ceil(len(values) * stretch)) / stretch
    top, side = values.max(0).astype(float), values.max(1)[rows.astype(int)].astype(float)
    low, high = np.quantile(top, 0.001), np.quantile(top, 0.9995)
    low, gap = min(low, side.min()), np.full((2, top.shape[1]), high)
    return np.asarray(((np.vstack([top, gap, side]) - low) / (high - low + 1e-300)).clip(0, 1))


def _together(kernels: list[Array]) -> Array:
    """As (channels, z, y, x), unless there is one channel."""
    if len(kernels) == 1:
        return kernels[0]
    deep = [each.reshape(-1, *each.shape[-2:]) for each in kernels]
    most = np.max([each.shape for each in deep], 0)
    return np.stack([np.pad(each, ((most - each.shape) // 2)[:, None]) for each in deep])
