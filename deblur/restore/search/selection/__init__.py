"""The features of a picture and of its candidates, and what the fitted models make of them."""

from deblur.restore.search.selection._decision import (
    OVERSHOOT,
    BlurFeatures,
    ChoiceFeatures,
    Decision,
    Finalist,
    FinalistFeatures,
    GainFeatures,
    decided,
    examined,
)
from deblur.restore.search.selection._score import CandidateFeatures, Scored, compared, ranked
from deblur.restore.search.selection._trial import Trials
from deblur.restore.search.selection._width import (
    DirectionFeatures,
    PictureFeatures,
    Width,
    variances_of,
    width_of,
)

__all__ = [
    "OVERSHOOT",
    "BlurFeatures",
    "CandidateFeatures",
    "ChoiceFeatures",
    "Decision",
    "DirectionFeatures",
    "Finalist",
    "FinalistFeatures",
    "GainFeatures",
    "PictureFeatures",
    "Scored",
    "Trials",
    "Width",
    "compared",
    "decided",
    "examined",
    "ranked",
    "variances_of",
    "width_of",
]
