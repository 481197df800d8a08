"""From the estimates to the one blur that is removed, as the models or the user choose it."""

import math
from dataclasses import dataclass, replace
from typing import Self

from deblur._errors import InputError
from deblur._typing import Array
from deblur.restore.arrays import kernels
from deblur.restore.check._verdict import REASONS, Verdict, verdict_at_a_glance
from deblur.restore.estimate import (
    SMALLEST_SIDE,
    Search,
    finish_estimate,
    softness_of,
)
from deblur.restore.fitted import DECONVOLVE, chance
from deblur.restore.measure import measure_pictures
from deblur.restore.model import BlurEstimate, Description, Field, Poses, describe

_ROOM = 3  # lengths of the blur that a region's shorter side must hold


@dataclass(frozen=True, eq=False)
class Decision:
    """What is done with a picture. Its estimates' kernels are as the user gets them."""

    verdict: Verdict
    estimate: BlurEstimate  # unless the verdict is "deblurred", it does not blur
    amount: float = 0.0
    confidence: float | None = None
    warnings: tuple[str, ...] = ()
    description: Description | None = None
    candidates: tuple[BlurEstimate, ...] = ()  # the best first
    shown: tuple[BlurEstimate, ...] = ()  # those that a report can deconvolve with

    @classmethod
    def to_leave(cls, verdict: Verdict, shape: tuple[int, int], size: int | None = None) -> Self:
        kernel = kernels.identity(size or 1)
        return cls(verdict, BlurEstimate(Poses.of(kernel), field=Field.uniform(kernel, shape)))

    @classmethod
    def to_remove(cls, estimate: BlurEstimate, amount: float | None) -> Self:
        """All of it by default, or nearly all of a blur in regions, whose outlines are inexact."""
        if amount is None:
            amount = DECONVOLVE["parts_share"] if estimate.is_partial else 1
        description = estimate.description or describe(estimate.kernel)
        return cls("deblurred", estimate, float(amount), description=description)

    @property
    def reason(self) -> str:
        return REASONS[self.verdict]


def choose_estimate(search: Search, estimates: list[BlurEstimate]) -> Decision:
    """The best estimate or the user's, calibrated, to be removed in full and then checked.

    The first look may have settled that there is nothing to remove.
    """
    options, shape = search.options, search.survey.photo.shape
    chosen = (options.candidate or 1) - 1
    if chosen >= len(estimates) > 0:
        raise InputError(f"there is no candidate {chosen + 1}; give one from 1 to {len(estimates)}")
    estimates = [*estimates]
    if search.obstacle:
        decision = Decision.to_leave(search.obstacle, shape, search.size)
    elif estimates and (
        options.is_steered or estimates[0].is_partial or not search.is_plainly_fine
    ):
        estimates[chosen] = finish_estimate(search, estimates[chosen])
        decision = Decision.to_remove(_for_the_user(search, estimates[chosen]), None)
    else:
        decision = Decision.to_leave(verdict_at_a_glance(search.width), shape, search.size)
        decision = replace(decision, confidence=chance(search.width.odds))
    shown = estimates[: options.shown and max(options.shown, chosen + 1)]
    return replace(
        decision,
        warnings=room_warnings(search, decision.estimate.kernel),
        candidates=tuple(_for_the_user(search, each) for each in estimates),
        shown=tuple(_for_the_user(search, finish_estimate(search, each)) for each in shown),
    )


def _for_the_user(search: Search, estimate: BlurEstimate) -> BlurEstimate:
    return replace(estimate, poses=Poses.of(search.kernel_of(estimate)), zoom=1, start=None)


def room_warnings(search: Search, kernel: Array) -> tuple[str, ...]:
    """That the kernel size or the region is too small for the blur, if either is."""
    length, size = kernels.length(kernel), search.size or search.room(1, 1.2)
    cramped = length > 1 and len(kernel) >= size and kernels.presses_on_border(kernel)
    if search.options.region is not None:
        # A blur that the region is too small for is not found in it, so the picture is asked too.
        width = softness_of(measure_pictures([search.survey.photo]))
        length = max(length, round(min(width, search.size or math.inf)))
        side = max(_ROOM * length, 2 * SMALLEST_SIDE, 2 * (search.size or 0))
        if min(search.survey.shape) < side or (cramped and not search.size):
            side = max(side, 2 * min(search.survey.shape) * cramped)
            return (
                f"the region is too small for the blur; give one of {side} pixels a side or more",
            )
    warning = f"the blur reaches the border of its {size}x{size} kernel; try a larger kernel size"
    return (warning,) * cramped
