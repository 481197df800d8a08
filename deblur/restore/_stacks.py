"""Arrays with named axes: each channel and time point in turn, as a volume or plane by plane."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.optim import History
from deblur.restore._meter import Meter, Progress
from deblur.restore._psfs import Psf
from deblur.restore._request import Request
from deblur.restore._result import Deblurred
from deblur.restore.imaging import thread_map

PlaneWork = Callable[[Pixels, Request, Progress], Deblurred]


class Stack(NamedTuple):
    """The result, and each channel's kernel. The history is that of the first piece."""

    image: Pixels
    kernels: list[Array]
    history: History
    warnings: tuple[str, ...]


def checked_axes(axes: object, shape: tuple[int, ...]) -> str:
    """In capitals. S, for the samples of a colour, becomes C unless there are both."""
    names = axes.upper() if isinstance(axes, str) else ""
    if len(set(names)) != len(names) or len(names) != len(shape) or not {*"YX"} <= {*names}:
        raise InputError(
            f"its shape is {shape}, so its axes cannot be {axes!r}; give a letter for each, "
            'with Y and X among them, as in "ZYX" or "TCZYX"'
        )
    return names if "C" in names else names.replace("S", "C")


def in_order(array: Pixels, axes: str, last: str) -> Pixels:
    """A view that ends in those axes. It gets those that it lacks, with a length of 1."""
    missing = [name for name in last if name not in axes]
    places = [(axes + "".join(missing)).index(name) for name in last]
    return np.moveaxis(array[..., *[None] * len(missing)], places, range(-len(last), 0))


def restored_stack(
    image: ArrayLike,
    axes: str,
    psf: Psf | None,
    request: Request,
    plane: PlaneWork,
    progress: Progress | None,
) -> Stack:
    """Without a `psf`, every plane gets the request's own kernel."""
    array = np.asanyarray(image)
    out, meter = array.copy(), Meter(progress)
    given, made = (in_order(a, checked_axes(axes, a.shape), "CZYX") for a in (array, out))
    if array.dtype.kind not in "uif" or not array.size:
        raise InputError(f"it is {array.dtype} of shape {array.shape}; give integers or floats")
    *_, count, planes, _, _ = given.shape
    is_deep = psf is not None and psf.is_deep(planes)
    if is_deep and planes == 1:
        raise InputError("the PSF has a z axis, and it has none; give a stack, or one plane of it")
    pieces = list(np.ndindex(given.shape[: -3 if is_deep else -2]))
    kernels, histories, warnings = dict[int, Array](), [], list[str]()
    for number, piece in enumerate(pieces):
        told, channel = partial(_tell, meter, number, len(pieces)), piece[given.ndim - 4]
        if psf and channel not in kernels:
            kernels[channel] = psf.kernel(given[piece], channel, count, request.voxel_size)
        own = replace(request, kernel=kernels.get(channel, request.kernel))
        if is_deep:
            made[piece], history = _volume(given[piece], kernels[channel], request, told)
        else:
            found = plane(given[piece], own, told)
            made[piece], history = found.image, found.history
            warnings += found.warnings
        histories.append(history)
    top = np.iinfo(out.dtype).max if out.dtype.kind != "f" else math.nan
    if is_deep and out.max() == top and ((out == top) & (array < top)).any():
        warnings.append(f"its peaks rose beyond {out.dtype}, and were clipped; give it as floats")
    meter.finished(1)
    return Stack(out, list(kernels.values()), histories[0], tuple(dict.fromkeys(warnings)))


def _tell(meter: Meter, number: int, count: int, share: float) -> None:
    meter.finished((number + share) / count)


def _volume(
    values: Pixels, psf: Array, request: Request, progress: Progress
) -> tuple[Pixels, History]:
    from deblur.restore.counts import restored_counts

    amount = 1 if request.amount is None else request.amount
    with thread_map(request.threads) as each:
        return restored_counts(
            values, psf, request.strength, amount, each, progress, scored=bool(request.shown)
        )


def projections(volume: Pixels, stretch: float) -> Array:
    """The brightest along z, and under that along y with z drawn out, from 0 to 1."""
    values = np.asarray(volume)
    if not (sound := np.isfinite(values) & ~np.ma.getmaskarray(volume)).all():
        values = np.where(sound, values, values.min(where=sound, initial=np.nanmax(values)))
    rows = np.arange(math.ceil(len(values) * stretch)) / stretch
    top, side = values.max(0).astype(float), values.max(1)[rows.astype(int)].astype(float)
    low, high = np.quantile(top, 0.001), np.quantile(top, 0.9995)
    low, gap = min(low, side.min()), np.full((2, top.shape[1]), high)
    return np.asarray(((np.vstack([top, gap, side]) - low) / (high - low + 1e-300)).clip(0, 1))
