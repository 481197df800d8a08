"""The features of a picture and of its candidates, and what the fitted models make of them."""

from deblur.restore.estimate.selection._finalists import (
    ChoiceFeatures as ChoiceFeatures,
    examine_finalists as examine_finalists,
    predict_gains as predict_gains,
)
from deblur.restore.estimate.selection._score import (
    examine_candidates as examine_candidates,
    rank as rank,
    rank_candidates as rank_candidates,
)
from deblur.restore.estimate.selection._trial import Trials as Trials
from deblur.restore.estimate.selection._width import (
    PIXEL_VARIANCE as PIXEL_VARIANCE,
    DirectionFeatures as DirectionFeatures,
    PictureFeatures as PictureFeatures,
    Width as Width,
    softness_of as softness_of,
)
