"""The forward model: picture = response(blur(light of the sharp image)) + noise.

A problem is put together from a blur operator, a camera response, a data term and priors. Nothing
here runs a solver or makes a decision.
"""

from deblur.restore.model._data_terms import (
    HuberData as HuberData,
    PatchData as PatchData,
    PoissonData as PoissonData,
)
from deblur.restore.model._description import (
    Description as Description,
    Family as Family,
    describe as describe,
    fit_moments as fit_moments,
    is_description as is_description,
    parse_description as parse_description,
    round_description as round_description,
)
from deblur.restore.model._estimate import (
    NO_HISTORY as NO_HISTORY,
    BlurEstimate as BlurEstimate,
    Source as Source,
)
from deblur.restore.model._field import Field as Field
from deblur.restore.model._operator import (
    BlurOperator as BlurOperator,
    VolumeOperator as VolumeOperator,
)
from deblur.restore.model._poses import Poses as Poses
from deblur.restore.model._priors import (
    EdgePrior as EdgePrior,
    Prior as Prior,
    TexturePrior as TexturePrior,
)
from deblur.restore.model._responses import (
    CAMERA as CAMERA,
    LINEAR as LINEAR,
    Response as Response,
    SquareRootResponse as SquareRootResponse,
)
