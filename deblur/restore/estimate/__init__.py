"""Finding the blur. `_estimate.py` has the one pass."""

from deblur.restore.estimate._estimate import (
    choose_finalists as choose_finalists,
    estimate_blur as estimate_blur,
    propose_candidates as propose_candidates,
)
from deblur.restore.estimate._family import fit_family as fit_family
from deblur.restore.estimate._finishing import (
    finish_estimate as finish_estimate,
    polish_kernel as polish_kernel,
    refine_on_values as refine_on_values,
    try_responses as try_responses,
)
from deblur.restore.estimate._refining import refine_kernel as refine_kernel
from deblur.restore.estimate._response import calibrate as calibrate, with_response as with_response
from deblur.restore.estimate._response_trials import ResponseTrials as ResponseTrials
from deblur.restore.estimate._search import (
    LOG as LOG,
    PLAINLY_FINE as PLAINLY_FINE,
    SMALLEST_SIDE as SMALLEST_SIDE,
    Search as Search,
)
from deblur.restore.estimate.blind import Parameters as Parameters, kernel_step as kernel_step
from deblur.restore.estimate.selection import (
    ChoiceFeatures as ChoiceFeatures,
    PictureFeatures as PictureFeatures,
    Width as Width,
    softness_of as softness_of,
)
from deblur.restore.estimate.varying import estimate_regions as estimate_regions
