"""The blind problem: a kernel and a sharp image together, by STiBPALM-SARAH."""

from deblur.restore.estimate.blind._kernel_step import kernel_step as kernel_step
from deblur.restore.estimate.blind._parameters import (
    Parameters as Parameters,
    gradient_variance as gradient_variance,
)
from deblur.restore.estimate.blind._pyramid import (
    grow_kernel as grow_kernel,
    refine as refine,
    settle_images as settle_images,
)
from deblur.restore.estimate.blind._recipe import Recipe as Recipe, recipe as recipe
from deblur.restore.estimate.blind._rotating import blind_problem_for as blind_problem_for
