"""Deconvolving counts, in tiles that fade into each other."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from deblur._typing import Array, Pixels
from deblur.optim import History, Inertia, Method, Metric, Stop, solve
from deblur.restore.counts._problem import Convolution, Poisson
from deblur.restore.counts._psf import core_of
from deblur.restore.fitted import COUNTS
from deblur.restore.imaging import Map, Prior, tiles_of
from deblur.restore.survey import Photo, sky_under, white_noise

_METHOD = Method(Metric(), inertia=Inertia.momentum(1))
_SIDES = {2: (640, 640), 3: (96, 200, 200)}  # of a tile, about
_FADE, _MOST_MARGIN = 6, {2: 64, 3: 16}  # voxels
_COARSE, _DARK = 128, 0.08  # voxels along a side, and a share of them
_CHECK = 8  # steps


class Scale(NamedTuple):
    """(value - zero) / unit has Poisson noise, and a mean of 1 above its background."""

    zero: float
    unit: float
    background: float


def restored_counts(
    values: Pixels,
    psf: Array,
    strength: float,
    amount: float,
    each: Map,
    progress: Callable[[float], object],
    *,
    scored: bool = False,
) -> tuple[Pixels, History]:
    """One channel, with as many axes as the PSF. Its flux is kept, and so are missing values."""
    photo = Photo(values.reshape(-1, values.shape[-1]), linear=True)
    data, present = np.asarray(values), photo.present().reshape(values.shape)
    limits, saturated = photo.levels.limits, _saturated(data, present, photo.levels.ceiling)
    if np.any(tilt := _tilt(data, present)):  # with that added, the sky is level
        data = data + tilt
        photo = Photo(np.ma.MaskedArray(data, ~present).reshape(photo.shape), linear=True)
    if (scale := _scale_of(photo, data, present, psf)) is None:
        return values.copy(), History(*np.empty((3, 0)))
    # The light is taken to be a finer one, softened: a sieve, after Snyder and Miller (1985).
    sieve = np.minimum(COUNTS["sieve"] * core_of(psf), COUNTS["widest_sieve"]) / strength**0.5
    softened = ndimage.gaussian_filter(np.pad(psf, 2), sieve, mode="constant")
    margins = [min(side // 2, _MOST_MARGIN[psf.ndim]) + _FADE for side in psf.shape]
    tiles = tiles_of([slice(0, n) for n in data.shape], _SIDES[data.ndim], _FADE, margins)
    steps, done = int(COUNTS["stack_steps" if psf.ndim == 3 else "steps"]), np.zeros(len(tiles))

    abandoned = threading.Event()

    def scaled(box: tuple[slice, ...]) -> Array:
        counts = np.where(present[box], data[box], scale.zero).astype(float)
        return np.asarray((counts - scale.zero) / scale.unit, np.float32).clip(0)

    some = tuple(slice(None, None, 1 + n // 16) for n in data.shape[:-2])
    roots = np.sqrt(scaled(some))
    noise = max(white_noise(roots.reshape(-1, *roots.shape[-2:])), 1e-3) / strength
    prior = Prior(COUNTS["weight"] * noise**2, (COUNTS["threshold"] * noise) ** -2, True)

    def solved(number: int) -> tuple[Array, Array, History]:
        def report(step: int) -> None:
            if abandoned.is_set():  # or an interrupt would wait for the other threads' tiles
                raise CancelledError
            done[number] = step / steps
            progress(float(done.mean()))

        one = tiles[number]
        weights = present[one.seen].astype(np.float32)
        blur = Convolution(softened, weights.shape)
        bounds = saturated[one.seen] if saturated[one.seen].any() else None
        problem = Poisson(blur, scaled(one.seen), weights, scale.background, prior, bounds)
        stop = Stop(steps, check_every=_CHECK, scored=scored and not number)
        start = np.ones(blur.grid, np.float32)
        found = solve(problem, [start], _METHOD, stop=stop, restart=None, anneal=report)
        light = ndimage.gaussian_filter(np.square(found.point[0]), sieve, mode="wrap")
        sums = one.faded(problem.balance(found.point)).reshape(2, -1).sum(1, float)
        return one.faded(light[blur.seen]), sums, found.history

    total, balance, histories = np.zeros(data.shape, np.float32), np.zeros(2), []
    try:
        for number, (light, sums, history) in enumerate(each(solved, range(len(tiles)))):
            total[tiles[number].kept] += light
            balance += sums
            histories.append(history)
    finally:
        abandoned.set()
    # Light that came from beyond the faces, or went there, is taken to be in balance. What the
    # model leaves unexplained is an error in the background, so it does not dim the objects.
    flux, excess = balance
    gain = scale.unit * flux / (float(total.sum(dtype=float)) + 1e-30)
    level = scale.zero + (scale.background + excess / present.sum()) * scale.unit
    floor = np.broadcast_to(level - tilt, data.shape)
    return _stored(total, gain, floor, values, present, limits, amount), histories[0]


def _saturated(data: Pixels, present: Pixels, ceiling: float) -> Pixels:
    """Where counts pile up at their top, or fill the bits of a sensor."""
    peak = float(np.max(data, where=present, initial=0))
    is_full = peak >= 255 and math.log2(peak + 1).is_integer()
    top = peak if is_full else ceiling
    return np.broadcast_to(False, data.shape) if top > peak else (data >= top) & present


def _tilt(data: Pixels, present: Pixels) -> Array:
    """How far a sloping sky lies under its highest level, at each row and column."""
    leading = tuple(range(data.ndim - 2))
    with np.errstate(all="ignore"):  # a column may be missing in every plane
        mean = np.sum(data, leading, float, where=present) / present.sum(leading)
    sky = sky_under(mean)
    if sky is None or np.ptp(sky) < white_noise(np.nan_to_num(mean)[None]):
        return np.zeros((), np.float32)
    return np.asarray(sky.max() - sky, np.float32)


def _scale_of(photo: Photo, data: Pixels, present: Pixels, psf: Array) -> Scale | None:
    """None if there is no light above the background."""
    levels, mean = photo.levels, float(np.mean(data, where=present, dtype=float))
    low, high = levels.decoded(np.array([0.0, 1.0])).tolist()
    if levels.has_field:
        floor = max(
            levels.zero or 0, levels.background - _wings(data, present, psf, levels.background)
        )
    else:
        floor = max(levels.zero or 0, low - (mean - low) / 4)
    zero = max(levels.zero or 0, floor - (high - low))
    floor = min(floor, mean - (mean - low) / 100)
    if not mean > floor:
        return None
    return Scale(zero, mean - floor, max(floor - zero, 0) / (mean - floor))


def _wings(data: Pixels, present: Pixels, psf: Array, field: float) -> float:
    """About how far a wide blur has raised the empty field: as far as a second blur would."""
    steps = [1 + side // _COARSE for side in data.shape]
    some = tuple(slice(None, None, step) for step in steps)
    taps = psf[
        *(slice(n // 2 % step, None, step) for n, step in zip(psf.shape, steps, strict=True))
    ]
    light = np.where(present[some], data[some], field).astype(float) - field
    blur = Convolution(taps / (taps.sum(dtype=float) + 1e-30), light.shape)
    (whole := np.zeros(blur.grid))[blur.seen] = light
    twice = blur.apply(whole)
    beside = np.roll(twice, 3, -1)  # or the darkest would be those whose own noise is lowest
    return max(0, float((twice - light)[beside <= np.quantile(beside, _DARK)].mean()))


def _stored(
    light: Array,
    gain: float,
    floor: Array,
    values: Pixels,
    present: Pixels,
    limits: tuple[float, float],
    amount: float,
) -> Pixels:
    out = values.copy()
    rows = max(1, 1_000_000 // math.prod(light.shape[1:]))
    for part in (slice(top, top + rows) for top in range(0, len(light), rows)):
        found = light[part].astype(float) * gain + floor[part]
        if amount < 1:
            found += (1 - amount) * (np.where(present[part], np.asarray(values)[part], 0) - found)
        found.clip(*limits, out=found)
        found = found if out.dtype.kind == "f" else np.rint(found)
        np.copyto(np.asarray(out)[part], found, "unsafe", present[part])
    return out
