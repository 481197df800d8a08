"""What a search hands on: a verdict, and the blurs that it thinks likeliest."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Literal, NamedTuple, TypeAlias

from deblur._typing import Array
from deblur.optim import History
from deblur.restore.imaging import kernels
from deblur.restore.search import _trace
from deblur.restore.search._context import Context
from deblur.restore.search._finishing import calibrated, finished
from deblur.restore.search._scales import SEARCH, Scales
from deblur.restore.search.selection import Decision, Finalist
from deblur.restore.search.varying import find_regions
from deblur.restore.sharpen import NO_HISTORY, Blur
from deblur.restore.survey import is_flat

Verdict: TypeAlias = Literal["deblurred", "sharp", "flat", "small", "uncertain"]

SMALLEST_SIDE = 24
_SMALLEST_AREA = 48 * 48
REGIONS = 500_000  # pixels in their view
_SAME = 0.95  # a likeness


class Ready(NamedTuple):
    """A blur that a picture can be deconvolved with."""

    kernel: Array  # at the picture's own scale
    blur: Blur
    history: History = NO_HISTORY


class Guess(NamedTuple):
    """`ready` does the work that only a chosen one needs, so call it before the threads end."""

    kernel: Array  # at the picture's own scale
    gain: float | None  # that is predicted, in dB
    ready: Callable[[], Ready]


class Finding(NamedTuple):
    """The amount and the confidence are those of the first guess, which is the best."""

    verdict: Verdict
    confidence: float | None = None
    amount: float = 0.0
    guesses: tuple[Guess, ...] = ()


def unusable(scales: Scales) -> Verdict | None:
    """Why no blur could show in the pictures, if that is so."""
    shape, count = scales.survey.shape, len(scales.survey.parts)
    if min(shape) < max(SMALLEST_SIDE, 2 * (scales.size or 0)):
        return "small"
    if math.prod(shape) * count < _SMALLEST_AREA:
        return "small"
    zoom = scales.snapped(scales.survey.zoom_for(SEARCH))
    return "flat" if is_flat(scales.survey.view(zoom, SEARCH)) else None


def concluded(context: Context, decision: Decision) -> Finding:
    """Of two finalists that are much the same, only the better is kept."""
    pairs = sorted(zip(decision.gains, decision.finalists, strict=True), key=lambda pair: -pair[0])
    guesses: list[Guess] = []
    for gain, finalist in pairs:
        kernel = _sized(context, finalist.candidate.at(1).kernel)
        rivals = (kernels.trim(each.kernel) for each in guesses)
        if finalist.candidate.poses.rotates or all(
            kernels.likeness(kernels.trim(kernel), each) < _SAME for each in rivals
        ):
            guesses.append(Guess(kernel, gain, cache(partial(_ready, context, finalist))))
    return Finding(decision.verdict, decision.confidence, decision.amount, tuple(guesses))


def _ready(context: Context, finalist: Finalist) -> Ready:
    best, blur = finished(context, finalist)
    return Ready(_sized(context, best.at(1).kernel), blur, best.history)


def _sized(context: Context, kernel: Array) -> Array:
    kernel, size = kernels.trim(kernel), context.scales.size
    return kernels.magnify(kernel, 1, size) if size else kernel


def in_regions(context: Context, whole: Finding) -> Finding:
    """Where the picture has blurred regions, they come before any blur of the whole."""
    view = context.scales.entire(REGIONS)
    if (regions := find_regions(view, context.each)) is None:
        return whole
    _trace.regions(regions.evidence, regions.confidence)
    kernel = _sized(
        context,
        kernels.magnify(regions.kernel, 1 / view.zoom) if view.zoom != 1 else regions.kernel,
    )
    ready = Ready(kernel, calibrated(context, regions.mosaic, view.zoom))
    guesses = Guess(kernel, None, lambda: ready), *whole.guesses
    return Finding("deblurred", regions.confidence, ready.blur.amount, guesses)
