"""Priors on a plane of the sharp image. docs/priors.md shows how to add one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from deblur._native import native
from deblur._typing import Array


@dataclass(frozen=True)
class Prior(ABC):
    """weight * sum penalty(v), where the penalty is near sigma v^2 for a small coefficient v."""

    weight: float
    sigma: float

    @abstractmethod
    def value(self, plane: Array) -> float: ...

    @abstractmethod
    def add_gradient(self, plane: Array, gradient: Array) -> None: ...

    @property
    def curvature(self) -> float:
        return self.weight * self.sigma

    @staticmethod
    def curvature_gain(laplacian: Array) -> Array:
        """The multiple of `curvature` that the metric needs at each frequency, given |D|^2."""
        return 1.5 * laplacian

    def compile(self, dtype: DTypeLike) -> "native.Prior":
        """For the compiled loop, which by default calls the methods above."""
        return native.Prior(np.dtype(dtype), self)


class EdgePrior(Prior):
    """log(1 + sigma v^2) on the length of the gradient: a sharp image has few edges."""

    def value(self, plane: Array) -> float:
        return self.weight * native.edge_penalty(plane, self.sigma, True)

    def add_gradient(self, plane: Array, gradient: Array) -> None:
        native.add_edge_gradient(plane, self.sigma, True, self.weight, gradient)

    def compile(self, dtype: DTypeLike) -> "native.Prior":
        return native.EdgePrior(np.dtype(dtype), self)


class TexturePrior(Prior):
    """log(1 + sigma v^2) on the cosine coefficients of all 4x4 blocks. It keeps fine texture."""

    def value(self, plane: Array) -> float:
        return self.weight * native.texture_penalty(plane, self.sigma)

    def add_gradient(self, plane: Array, gradient: Array) -> None:
        native.add_texture_gradient(plane, self.sigma, self.weight, gradient)

    @staticmethod
    def curvature_gain(laplacian: Array) -> Array:
        return 1.2 * laplacian / (laplacian + 0.7)

    def compile(self, dtype: DTypeLike) -> "native.Prior":
        return native.TexturePrior(np.dtype(dtype), self)
