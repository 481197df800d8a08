"""From a search to the one blur that is removed, as the search or the user chooses it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from deblur._errors import InputError
from deblur._typing import Array
from deblur.restore._checks import as_box, check_fits
from deblur.restore._memory import widen_heap
from deblur.restore._request import Request
from deblur.restore._result import Candidate
from deblur.restore.imaging import kernels
from deblur.restore.search import SMALLEST_SIDE, Context, Ready, Verdict, search, width_of
from deblur.restore.survey import Photo, Survey

_ROOM = 3  # lengths of the blur that a region's shorter side must hold


class Choice(NamedTuple):
    """Unless the verdict is "deblurred", nothing is `used` and the kernel is the identity."""

    verdict: Verdict
    kernel: Array
    amount: float
    confidence: float | None
    candidates: tuple[Candidate, ...]
    warnings: tuple[str, ...]
    used: Ready | None
    shown: tuple[Ready, ...]  # the first few candidates, if they were asked for


def surveyed(photos: Sequence[Photo], request: Request) -> Survey:
    widen_heap()
    parts, size = (
        [(photo, as_box(request.region, photo.shape)) for photo in photos],
        request.kernel_size,
    )
    for photo in photos:
        if size and min(photo.shape) >= SMALLEST_SIDE:  # no size would suit a smaller one
            check_fits(size, photo.shape)
    return Survey.of(*parts)


def chosen(context: Context, request: Request) -> Choice:
    """A user who steers has seen a blur. What the search would not have used is used in full."""
    found = search(context, insist=request.is_steered or request.listed)
    number, guesses = request.candidate or 1, found.guesses
    if guesses and number > len(guesses):
        raise InputError(f"there is no candidate {number}; give one from 1 to {len(guesses)}")
    candidates = [Candidate(each.kernel, each.gain) for each in guesses]
    verdict, amount, used = found.verdict, 0.0, None
    if guesses and (verdict == "deblurred" or request.is_steered):
        amount = round(found.amount, 2) if (verdict, number) == ("deblurred", 1) else 1.0
        verdict, amount = "deblurred", amount if request.amount is None else float(request.amount)
        used = guesses[number - 1].ready()
        candidates[number - 1] = Candidate(used.kernel, guesses[number - 1].gain)
    kernel = used.kernel if used else kernels.identity(request.kernel_size or 1)
    shown = tuple(
        each.ready() for each in guesses[: max(request.shown, number * bool(request.shown))]
    )
    warnings = doubts(context, request, kernel)
    return Choice(
        verdict, kernel, amount, found.confidence, tuple(candidates), warnings, used, shown
    )


def doubts(context: Context, request: Request, kernel: Array) -> tuple[str, ...]:
    """Whether the blur had room enough."""
    scales, length = context.scales, kernels.length(kernel)
    size = scales.size or scales.room(1, 1.2)
    cramped = length > 1 and len(kernel) >= size and kernels.presses_on_border(kernel)
    if request.region is not None:
        # A blur that the region is too small for is not found in it, so the picture is asked too.
        whole = Survey.of((scales.survey.photo, as_box(None, scales.survey.photo.shape)))
        length = max(length, round(min(width_of(whole), scales.size or math.inf)))
        side = max(_ROOM * length, 2 * SMALLEST_SIDE, 2 * (scales.size or 0))
        if min(scales.survey.shape) < side or (cramped and not scales.size):
            side = max(side, 2 * min(scales.survey.shape) * cramped)
            return (
                f"the region is too small for the blur; give one of {side} pixels a side or more",
            )
    warning = f"the blur reaches the border of its {size}x{size} kernel; try a larger kernel size"
    return (warning,) * cramped
