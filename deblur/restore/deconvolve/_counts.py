"""Deconvolving counts, in tiles that fade into each other."""

import math
import threading
from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np

from deblur._threads import Map
from deblur._typing import Array, Pixels
from deblur.optim import History, Inertia, Method, Metric, Stop, solve
from deblur.restore._meter import Progress
from deblur.restore.arrays import Box, blend, relative_to, tiles_of
from deblur.restore.deconvolve._counts_problem import CountsProblem
from deblur.restore.fitted import COUNTS
from deblur.restore.measure import Photo, sky_under, white_noise
from deblur.restore.model import NO_HISTORY, PoissonData, TexturePrior, VolumeOperator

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


def deconvolve_counts(
    values: Pixels,
    psf: Array,
    amount: float,
    strength: float,
    pool: Map,
    progress: Progress,
    scored: bool = False,
) -> tuple[Pixels, History]:
    """One channel, with as many axes as the PSF. Its flux is kept, and so are missing values."""
    from scipy import ndimage  # slow to import, and photographs do not need it

    photo = Photo(values.reshape(-1, values.shape[-1]), linear=True)
    data, present = np.asarray(values), photo.present().reshape(values.shape)
    limits, saturated = photo.levels.limits, _saturated(data, present, photo.levels.ceiling)
    if np.any(tilt := _tilt(data, present)):  # with that added, the sky is level
        data = data + tilt
        photo = Photo(np.ma.MaskedArray(data, ~present).reshape(photo.shape), linear=True)
    if (scale := _scale_of(photo, data, present, psf)) is None:
        return values.copy(), NO_HISTORY
    # The light is taken to be a finer one, softened: a sieve, after Snyder and Miller (1985).
    sieve = np.minimum(COUNTS["sieve"] * _core_of(psf), COUNTS["widest_sieve"]) / strength**0.5
    softened = ndimage.gaussian_filter(np.pad(psf, 2), sieve, mode="constant")
    margins = [min(side // 2, _MOST_MARGIN[psf.ndim]) + _FADE for side in psf.shape]
    counts = [
        max(1, round(n / side)) for n, side in zip(data.shape, _SIDES[data.ndim], strict=True)
    ]
    tiles = tiles_of(data.shape, counts, _FADE, margins)
    steps, done = int(COUNTS["stack_steps" if psf.ndim == 3 else "steps"]), np.zeros(len(tiles))
    abandoned, balance, histories = threading.Event(), np.zeros((len(tiles), 2)), [NO_HISTORY]

    def in_units(box: Box) -> Array:
        counts = np.where(present[box], data[box], scale.zero).astype(float)
        return np.asarray((counts - scale.zero) / scale.unit, np.float32).clip(0)

    some = tuple(slice(None, None, 1 + n // 16) for n in data.shape[:-2])
    roots = np.sqrt(in_units(some))
    noise = max(white_noise(roots.reshape(-1, *roots.shape[-2:])), 1e-3) / strength
    prior = TexturePrior(COUNTS["weight"] * noise**2, (COUNTS["threshold"] * noise) ** -2)

    def solve_tile(number: int) -> Array:
        def report(step: int) -> None:
            if abandoned.is_set():  # or an interrupt would wait for the other threads' tiles
                raise CancelledError
            done[number] = step / steps
            progress(float(done.mean()))

        seen, core = tiles[number].seen, relative_to(tiles[number].core, tiles[number].seen)
        weights = present[seen].astype(np.float32)
        bounds = saturated[seen] if saturated[seen].any() else None
        term = PoissonData(in_units(seen), weights, scale.background, bounds)
        problem = CountsProblem(term, blur := VolumeOperator(softened, weights.shape), prior)
        stop = Stop(steps, check_every=_CHECK, scored=scored and not number)
        start = np.ones(blur.grid, np.float32)
        found = solve(problem, [start], _METHOD, stop=stop, restart=None, anneal=report)
        histories.extend([found.history] * stop.scored)
        bounded, means = term.counts_and_means(problem.predict(found.point))
        parts = means - scale.background, weights * (bounded - means)
        balance[number] = [each[core].sum(dtype=float) for each in parts]
        return ndimage.gaussian_filter(np.square(found.point[0]), sieve, mode="wrap")[blur.seen]

    total = np.zeros(data.shape, np.float32)
    try:
        for tile, light in blend(tiles, pool(solve_tile, range(len(tiles)))):
            total[tile.done] = light[relative_to(tile.done, tile.seen)]
    finally:
        abandoned.set()
    # Light that came from beyond the faces, or went there, is taken to be in balance. What the
    # model leaves unexplained is an error in the background, so it does not dim the objects.
    flux, excess = balance.sum(0)
    gain = scale.unit * flux / (float(total.sum(dtype=float)) + 1e-30)
    level = scale.zero + (scale.background + excess / present.sum()) * scale.unit
    floor = np.broadcast_to(level - tilt, data.shape)
    return _store(total, gain, floor, values, present, limits, amount), histories[-1]


def _core_of(psf: Array) -> Array:
    """Along each axis, the deviation of the Gaussian that falls as fast from the peak."""
    peak, padded = np.unravel_index(psf.argmax(), psf.shape), np.pad(psf, 1)
    place, steps = np.add(peak, 1), np.eye(psf.ndim, dtype=int)
    sides = [(padded[tuple(place + each)] + padded[tuple(place - each)]) / 2 for each in steps]
    return np.asarray((-2 * np.log((np.array(sides) / psf.max()).clip(1e-9, 0.99))) ** -0.5)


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
    low, high = levels.decode(np.array([0.0, 1.0])).tolist()
    if levels.has_background:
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
    blur = VolumeOperator(taps / (taps.sum(dtype=float) + 1e-30), light.shape)
    (whole := np.zeros(blur.grid))[blur.seen] = light
    twice = blur.apply(whole)
    beside = np.roll(twice, 3, -1)  # or the darkest would be those whose own noise is lowest
    return max(0, float((twice - light)[beside <= np.quantile(beside, _DARK)].mean()))


def _store(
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
