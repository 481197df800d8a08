"""What the fitted models make of a result: the verdict, the amount and the confidence."""

from typing import Literal, NamedTuple, Self, TypeAlias, cast

import numpy as np

from deblur._typing import Array
from deblur.restore.check._comparison import Blocks, Comparison
from deblur.restore.check._parts import shares_of_change
from deblur.restore.estimate import LOG, ChoiceFeatures, PictureFeatures, Width
from deblur.restore.fitted import MODELS, chance
from deblur.restore.model import BlurEstimate

Verdict: TypeAlias = Literal["deblurred", "sharp", "soft", "flat", "small", "uncertain"]
REASONS = {
    "deblurred": "",
    "sharp": "it is already sharp",
    "soft": "it is only a little soft, as any lens or resampling leaves a picture",
    "flat": "it is too flat to show any blur",
    "small": "it is too small to show its blur",
    "uncertain": "it may be blurred, but no blur that was found would improve it",
}
OVERSHOOT = 1.25  # lets a logistic curve reach the whole change
_LEAST_CONFIDENCE = 0.5


class ChangeFeatures(NamedTuple):
    """A comparison, over the whole picture."""

    edges: Blocks  # the means, by the steepness of each block
    plain: Blocks  # those of the plainest third
    low: Blocks  # the lowest tenth and the highest, of the half with the steepest edges
    high: Blocks
    harm: float  # the mean log odds that a block is harmed, by its change
    kept: float  # the share of the change that is not made, for that reason
    spread: float  # these are logarithms
    roughness: float
    contrast: float

    @classmethod
    def of(cls, comparison: Comparison, odds: Array) -> Self:
        blocks = comparison.blocks
        maps, edge = np.reshape(blocks, (len(blocks), -1)), blocks.edge.ravel()
        ranked, change = maps[:, edge.argsort()], np.exp(blocks.change)
        means = np.average(maps, 1, np.exp(edge)), ranked[:, : len(edge) // 3 + 1].mean(1)
        steep = np.sort(ranked[:, len(edge) // 2 :])
        ends = steep[:, steep.shape[1] // 10], steep[:, -1 - steep.shape[1] // 10]
        harm, kept = (np.average(each, None, change) for each in (odds, 1 - shares_of_change(odds)))
        rest = harm, kept, *np.log([comparison.spread, comparison.roughness, comparison.contrast])
        return cls._make([*(Blocks(*each) for each in (*means, *ends)), *rest])


class CheckFeatures(NamedTuple):
    """What the models `improves`, `blurred` and `amount` see."""

    change: ChangeFeatures
    choice: ChoiceFeatures
    picture: PictureFeatures


class Judgement(NamedTuple):
    verdict: Verdict
    amount: float  # the share of the change to make, if it is made
    confidence: float  # the chance that it should be


def judge(
    width: Width, estimate: BlurEstimate, change: ChangeFeatures, removes_softness: bool
) -> Judgement:
    """A change is made if it is likely to improve the picture, and to remove more than softness."""
    features = CheckFeatures(change, cast("ChoiceFeatures", estimate.features), width.picture)
    improves, blurred, amount = (
        chance(MODELS[name](features)) for name in ("improves", "blurred", "amount")
    )
    confidence = improves if removes_softness else improves * blurred
    amount = round(min(1, OVERSHOOT * amount), 2)
    figures = estimate.source.name, amount, blurred, confidence
    LOG.debug("checked %s: amount %.2f, chance of blur %.3f, confidence %.3f", *figures)
    if confidence >= _LEAST_CONFIDENCE:
        return Judgement("deblurred", amount, confidence)
    verdict = "uncertain" if blurred >= 0.5 else verdict_at_a_glance(width)
    return Judgement(verdict, amount, confidence)


def verdict_at_a_glance(width: Width) -> Verdict:
    """For a picture that has no blur. It agrees with `measure_blur`."""
    return "soft" if width.is_soft else "sharp"
