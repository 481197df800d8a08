"""The blind problem: a kernel and a sharp image together, by STiBPALM-SARAH."""

from deblur.restore.search.blind._kernel_step import KernelStep, gram_of
from deblur.restore.search.blind._poses import Poses
from deblur.restore.search.blind._pyramid import Estimate, descend, refine, settle
from deblur.restore.search.blind._recipe import Recipe, recipe
from deblur.restore.search.blind._rotating import posed
from deblur.restore.search.blind._weights import Weights, slope_variance

__all__ = [
    "Estimate",
    "KernelStep",
    "Poses",
    "Recipe",
    "Weights",
    "descend",
    "gram_of",
    "posed",
    "recipe",
    "refine",
    "settle",
    "slope_variance",
]
