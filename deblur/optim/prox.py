"""Proximal operators and projections. Each returns a new array of the shape it was given."""

from collections.abc import Callable

import numpy as np

from deblur._native import native
from deblur._typing import Array

__all__ = ["box", "clip_and_rescale", "l1_ball", "simplex"]


def box(value: Array, low: float = 0.0, high: float = 1.0) -> Array:
    """The nearest array with every entry from `low` to `high`."""
    return _on_copy(value, lambda flat: native.project_box(flat, low, high))


def l1_ball(value: Array) -> Array:
    """The nearest array with entries from 0 to 1 that sum to at most 1."""
    return _on_copy(value, native.project_l1_ball)


def simplex(value: Array) -> Array:
    """The nearest array with non-negative entries that sum to 1."""
    return _on_copy(value, native.project_simplex)


def clip_and_rescale(value: Array) -> Array:
    """Zero the negative entries and divide by the sum; uniform if none is positive.

    This reaches the simplex too, but keeps the proportions of the entries.
    """
    return _on_copy(value, native.clip_and_rescale)


def _on_copy(value: Array, project: Callable[[Array], None]) -> Array:
    result = np.array(value, np.result_type(value, np.float32), order="C")
    project(result.reshape(-1))
    return result
