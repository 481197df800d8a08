"""How much each pixel counts when a kernel is fitted. edge_selection.pxi gives the reasons."""

import numpy as np

from deblur._native import native
from deblur._typing import Array
from deblur.restore.arrays import local_mean
from deblur.restore.estimate.blind._parameters import Parameters

_RADIUS, _NEARBY = 0.11, 0.6  # of the kernel's width, and of its radius


def select_edges(
    images: Array, residuals: Array, weights: Array, parameters: Parameters
) -> tuple[Array, Array]:
    """Each pixel's weight from 0 to 1, and its squared gradient, in a stack of sharp images."""
    margin = (images.shape[1] - residuals.shape[1]) // 2
    terms, inliers = np.empty((5, *residuals.shape), images.dtype), np.empty_like(residuals)
    native.edge_terms(images, residuals, terms)
    means = local_mean(terms[:4].reshape(-1, *terms.shape[2:]), max(1, _RADIUS * (2 * margin + 1)))
    nearby = local_mean(terms[1], max(2, _NEARBY * margin)).ravel()
    strengths = parameters.outliers, parameters.dominance, parameters.squareness
    flat = weights.ravel(), terms[1].ravel(), nearby, means.reshape(4, -1)
    native.inlier_weights(*flat, strengths, inliers.ravel())
    return inliers, terms[4]
