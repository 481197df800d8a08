"""Recognition: the nearest known image, by the coefficients of both."""

from collections.abc import Sequence

import numpy as np

from deblur._typing import Array, Indices

_SHRINKAGE = 0.2  # of the covariance within the labels, toward a sphere
_CHUNK = 4_000_000  # cosines


def nearest(new: Array, known: Array, labels: Sequence[object] = ()) -> Indices:
    """By the cosine, once what varies within a label is whitened: a shrunk discriminant analysis.

    Without labels that repeat, it is whitened by what varies in all. An image without
    coefficients is like none, and gets -1.
    """
    is_blank = ~new.any(1)
    new, known = directions(new.astype(float)), directions(known.astype(float))
    middle, groups = known.mean(0), np.zeros(len(known), np.intp)
    if len(labels) and len(set(labels)) < len(labels):
        groups = np.unique(np.asarray(labels), return_inverse=True)[1]
    np.add.at(means := np.zeros((groups.max() + 1, known.shape[1])), groups, known)
    within = known - (means / np.bincount(groups)[:, None])[groups]
    spreads, axes = np.linalg.eigh(within.T @ within)
    axes /= np.sqrt((1 - _SHRINKAGE) * spreads.clip(0) + _SHRINKAGE * spreads.mean() + 1e-12)
    new, known = (directions((each - middle) @ axes) for each in (new, known))
    parts = np.array_split(new, 1 + len(new) * len(known) // _CHUNK)
    return np.where(is_blank, -1, np.concatenate([(part @ known.T).argmax(1) for part in parts]))


def directions(points: Array) -> Array:
    """Brightness is no identity."""
    return np.asarray(points / (np.linalg.norm(points, axis=1, keepdims=True) + 1e-300))
