"""The log penalty on a plane."""

from typing import NamedTuple

from deblur._native import native
from deblur._typing import Array


class Prior(NamedTuple):
    """weight log(1 + sigma v^2) on gradients, or on the cosine coefficients of small blocks."""

    weight: float
    sigma: float
    textures: bool = False

    def value(self, plane: Array) -> float:
        if self.textures:
            return self.weight * native.texture_penalty(plane, self.sigma)
        return self.weight * native.edge_penalty(plane, self.sigma, True)

    def add_gradient(self, plane: Array, gradient: Array) -> None:
        if self.textures:
            native.add_texture_gradient(plane, self.sigma, self.weight, gradient)
        else:
            native.add_edge_gradient(plane, self.sigma, True, self.weight, gradient)
