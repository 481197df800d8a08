"""What the fitted models make of the best estimate: the verdict, the amount and the confidence."""

import math
from typing import Literal, NamedTuple, TypeAlias

from deblur.restore.estimate import LOG, FinalistFeatures, PictureFeatures, Width
from deblur.restore.fitted import MODELS, chance
from deblur.restore.model import BlurEstimate

Verdict: TypeAlias = Literal["deblurred", "sharp", "flat", "small", "uncertain"]
REASONS = {
    "deblurred": "",
    "sharp": "it is already sharp",
    "flat": "it is too flat to show any blur",
    "small": "it is too small to show its blur",
    "uncertain": "it may be blurred, but no blur that was found would improve it",
}
OVERSHOOT = 1.25  # lets a logistic curve reach the whole change
_LEAST_GAIN = 0.1  # dB
_UNLIKELY = 0.25  # the chance of a blur under which a picture is called sharp
_SURE = 0.8  # the chance of a blur from which the amount is not lowered for doubt of it


class BlurFeatures(NamedTuple):
    """What the model `blurred` sees."""

    picture: PictureFeatures
    best: FinalistFeatures


class GainFeatures(NamedTuple):
    """What the model `improves` sees."""

    gain: float


def judge(width: Width, best: BlurEstimate, prior_odds: float = 0) -> tuple[Verdict, float, float]:
    """The verdict, the share of the change to make, and the chance that it improves the picture."""
    blurred = chance(MODELS["blurred"](BlurFeatures(width.picture, best.features[0])) + prior_odds)
    confidence = blurred * chance(MODELS["improves"](GainFeatures(math.asinh(best.score))))
    amount = min(1, blurred / _SURE) * min(1, OVERSHOOT * chance(MODELS["amount"](best.features)))
    figures = best.source.name, amount, blurred, confidence
    LOG.debug("chose %s: amount %.2f, chance of blur %.3f, confidence %.3f", *figures)
    if blurred >= 0.5 and best.score >= _LEAST_GAIN:  # under even odds, a change gains nothing
        return "deblurred", amount, confidence
    return "sharp" if blurred < _UNLIKELY else "uncertain", amount, confidence
