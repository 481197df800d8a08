"""The check of a result against its input. It may take back the change: all, or some, or parts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array, Pixels
from deblur.restore.check._comparison import BLOCK, Comparison
from deblur.restore.check._decision import Decision, room_warnings
from deblur.restore.check._parts import blend_back, harm_odds, shares_of_change
from deblur.restore.check._verdict import ChangeFeatures, judge
from deblur.restore.estimate import Search
from deblur.restore.measure import Survey
from deblur.restore.model import BlurEstimate


class Change(NamedTuple):
    """What a whole deconvolution did to a picture."""

    features: ChangeFeatures  # of the region that the blur was estimated from
    shares: Array  # of the change that each block should get
    side: int  # of a block

    @classmethod
    def of(cls, survey: Survey, result: Pixels, estimate: BlurEstimate) -> Self:
        photo, region = survey.parts[0]
        odds = harm_odds(whole := Comparison.of(photo, result, estimate, survey.content))
        shares, side = shares_of_change(odds), BLOCK * whole.factor
        if region != survey.content:
            odds = harm_odds(whole := Comparison.of(photo, result, estimate, region))
        return cls(ChangeFeatures.of(whole, odds), shares, side)

    def scale(self, survey: Survey, result: Pixels, amount: float, *, evenly: bool = False) -> None:
        """Leave only that share of it in the result, and none in the parts that it harms."""
        shares = np.float32(amount) * (np.ones_like(self.shares) if evenly else self.shares)
        blend_back(survey.photo, result, survey.content, shares, self.side)


def check_result(search: Search, result: Pixels, decision: Decision) -> tuple[Pixels, Decision]:
    """`result` is the whole deconvolution by the decision's estimate. It is changed in place."""
    survey = search.survey
    change = Change.of(survey, result, decision.estimate)
    decision, is_overruled = decide(search, decision, [change])
    if not decision.amount:
        return survey.photo.array.copy(), decision
    change.scale(survey, result, decision.amount, evenly=is_overruled)
    return result, decision


def decide(search: Search, decision: Decision, changes: Sequence[Change]) -> tuple[Decision, bool]:
    """By the middlemost change to some pictures that share the blur; and whether it is overruled.

    With an amount or a candidate in the options, the blur is removed whatever the verdict. One that
    the models would not have removed is removed in full, unless there is an amount.
    """
    options, estimate = search.options, decision.estimate
    judged = [judge(search.width, estimate, c.features, options.removes_softness) for c in changes]
    verdict, amount, confidence = sorted(judged, key=lambda each: each.confidence)[len(judged) // 2]
    if (verdict, options.candidate or 1, options.amount) == ("deblurred", 1, None):
        return replace(decision, amount=amount, confidence=confidence), False
    if options.is_steered:
        amount = 1.0 if options.amount is None else float(options.amount)
        return replace(decision, amount=amount, confidence=confidence), True
    left = Decision.to_leave(verdict, search.survey.photo.shape, search.size)
    kept = confidence, room_warnings(search, left.estimate.kernel), None
    return Decision(verdict, left.estimate, 0.0, *kept, decision.candidates, decision.shown), False
