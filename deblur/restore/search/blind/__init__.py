"""The blind problem: a kernel and a sharp image together, by STiBPALM-SARAH."""

from deblur.restore.search.blind._kernel_step import kernel_step
from deblur.restore.search.blind._poses import Poses
from deblur.restore.search.blind._pyramid import Estimate, descend, refine, settled
from deblur.restore.search.blind._recipe import Recipe, recipe
from deblur.restore.search.blind._rotating import posed
from deblur.restore.search.blind._weights import Weights, slope_variance

__all__ = [
    "Estimate",
    "Poses",
    "Recipe",
    "Weights",
    "descend",
    "kernel_step",
    "posed",
    "recipe",
    "refine",
    "settled",
    "slope_variance",
]
