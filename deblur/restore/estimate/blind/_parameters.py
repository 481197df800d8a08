"""The numbers of one blind problem, and how a recipe's become them."""

import math
from dataclasses import dataclass

import numpy as np

from deblur._typing import Array
from deblur.restore.estimate.blind._recipe import Recipe
from deblur.restore.measure import white_noise
from deblur.restore.model import EdgePrior, Prior

_COARSE_THRESHOLD = 0.3  # the threshold falls by this power of a level's scale


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """`Recipe` describes those that it shares."""

    prior: Prior
    gradient_weight: float  # of the residual's gradient in the image's data term
    bounds: tuple[float, float] = (-math.inf, math.inf)  # on the image
    spreading: float = 0.0  # the term is spreading log |kernel|_3, for each pixel that counts
    damping: float = 1.0
    smoothness: float = 0.0
    threshold: float = 0.0
    compactness: float = 0.0
    outliers: float = 0.0
    dominance: float = 0.0
    squareness: float = 0.0


def gradient_variance(images: Array) -> float:
    """The mean square of the differences between neighbours. It is never zero."""
    down, across = (np.diff(images, axis=axis).ravel() for axis in (-2, -1))
    return float(np.mean([np.einsum("i,i", d, d) / d.size for d in (down, across)])) + 1e-20


def parameters_for(recipe: Recipe, observed: Array, kernels: Array, scale: float) -> Parameters:
    """For a level that is `scale` times the size of its view, and some kernels that are typical."""
    unexplained = recipe.texture * gradient_variance(observed)
    unexplained += recipe.noise * white_noise(observed) ** 2
    # A wider kernel hides steeper edges behind the same picture.
    concentration = 10 * float(np.square(kernels).sum()) / len(kernels)
    deviation = float(observed.std())
    return Parameters(
        prior=EdgePrior(2 * unexplained, recipe.sharpness * concentration / unexplained),
        gradient_weight=recipe.edges,
        bounds=(
            float(observed.min()) - recipe.footroom * deviation,
            float(observed.max()) + recipe.headroom * deviation,
        ),
        spreading=recipe.spreading * unexplained,
        damping=recipe.damping,
        smoothness=recipe.smoothness,
        threshold=recipe.threshold * scale**_COARSE_THRESHOLD,
        compactness=recipe.compactness * (1 - scale) ** 2,
        outliers=recipe.outliers,
        dominance=recipe.dominance,
        squareness=recipe.squareness,
    )
