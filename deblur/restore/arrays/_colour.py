"""Opponent colours: brightness and two differences. Photographs have little detail in those two."""

import numpy as np

from deblur._native import native
from deblur._typing import Array

OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def to_opponent(planes: Array) -> Array:
    """The transform is orthonormal, so white noise keeps its level. Grey passes through."""
    return _mix(OPPONENT, planes)


def from_opponent(planes: Array) -> Array:
    return _mix(OPPONENT.T, planes)


def _mix(matrix: Array, planes: Array) -> Array:
    if len(planes) == 1:
        return planes
    flat, mixed = np.ascontiguousarray(planes).reshape(3, -1), np.empty(planes.shape, planes.dtype)
    native.mix_colours(np.ascontiguousarray(matrix, planes.dtype), flat, mixed.reshape(3, -1))
    return mixed
