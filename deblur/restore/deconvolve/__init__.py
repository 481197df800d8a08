"""Non-blind deconvolution: the sharp picture, once its blur is known."""

from deblur.restore.deconvolve._counts import deconvolve_counts as deconvolve_counts
from deblur.restore.deconvolve._counts_problem import CountsProblem as CountsProblem
from deblur.restore.deconvolve._picture import (
    FADE as FADE,
    blend_in_bands as blend_in_bands,
    deconvolve_picture as deconvolve_picture,
    in_picture as in_picture,
)
from deblur.restore.deconvolve._problem import (
    Deconvolution as Deconvolution,
    StepSettings as StepSettings,
)
from deblur.restore.deconvolve._reweighting import (
    inlier_weights as inlier_weights,
    reweigh as reweigh,
)
from deblur.restore.deconvolve._schedule import (
    FIRST_KNEE as FIRST_KNEE,
    edge_priors as edge_priors,
    texture_priors as texture_priors,
)
from deblur.restore.deconvolve._tint import colour_slopes as colour_slopes
