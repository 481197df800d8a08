"""What every tile of a picture shares, so that none differs from its neighbours."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from deblur._forks import cached_property
from deblur._typing import Array
from deblur.restore.fitted import SHARPEN
from deblur.restore.imaging import Mosaic, Prior
from deblur.restore.sharpen._nonblind import Stride

FIRST_KNEE = 0.3  # at first everything is badly explained, and a highlight has far to rise
_HALVED_STEPS, _STEPS = (6, 3), (3, 9)  # under the edge prior, and then under that on textures
# In linear light, further steps at half the size serve highlights, which rise with the kernel.
_MORE_HALVED, _PIXELS_A_STEP = 8, 16
_MOST_MORE_IN_TEXTURE = 4


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The blur, the levels of error, and the steps of each stage."""

    mosaic: Mosaic
    noise: Array  # the level that the priors allow for, in each opponent channel
    misfit: float  # the level of the residual where the kernel is right
    more: int  # steps at each size, for the sake of the unseen border
    scored: bool = False  # whether the tile's history is wanted, which costs half as much again
    progress: Callable[[float], object] = float  # is told the share of the tile that is done

    @cached_property
    def halved(self) -> Mosaic:
        return self.mosaic.magnified(0.5)

    def coarse(self, *, in_light: bool) -> list[Stride]:
        """The prior is heavy at first, because a smooth image converges sooner."""
        noise, loose = SHARPEN["coarse"] * self.noise, max(1, FIRST_KNEE / self._knee)
        for_highlights = _MORE_HALVED + self.mosaic.size // _PIXELS_A_STEP
        more = min(self.more, for_highlights) if in_light else self.more
        strides = [
            Stride(edge_priors(noise, left), self._knee * loose**left)
            for left in np.linspace(1, 0, _HALVED_STEPS[0] + more).tolist()
        ]
        return strides + self._textured(self.noise, 0.5, _HALVED_STEPS[1])

    def fine(self, colours: int, usual_slope: float) -> list[Stride]:
        """Further steps pay on a plain ground, where the prior holds. In texture they fit noise."""
        ends = self.more, min(self.more, _MOST_MORE_IN_TEXTURE)
        more = round(float(np.interp(usual_slope / SHARPEN["plain"], (1, 2), ends)))
        noise = self._noise(colours)
        strides = [Stride(edge_priors(noise, 0), self._knee)] * (_STEPS[0] + more)
        return strides + self._textured(noise, 1, _STEPS[1])

    def _textured(self, noise: Array, left: float, steps: int) -> list[Stride]:
        lefts = np.linspace(left, 0, steps).tolist()
        return [Stride(texture_priors(noise, each), self._knee) for each in lefts]

    def _noise(self, colours: int) -> Array:
        return self.noise if colours == len(self.noise) else self.noise[:1] / 3**0.5

    @property
    def _knee(self) -> float:
        return max(SHARPEN["knee"], 3 * float(self._noise(1)[0]))


def edge_priors(noise: Array, left: float) -> list[Prior]:
    """With the share `left` of the annealing still to go."""
    weight = SHARPEN["edge_weight"] * SHARPEN["annealing"] ** left
    return [
        Prior(weight * n**2, SHARPEN["edge_sigma"] / max(n, 0.005) ** 1.3) for n in noise.tolist()
    ]


def texture_priors(noise: Array, left: float) -> list[Prior]:
    lasts = SHARPEN["threshold"] * noise
    thresholds = lasts * np.maximum(1, SHARPEN["first_threshold"] / lasts) ** left
    return [
        Prior(SHARPEN["texture_weight"] * n**2, threshold**-2, textures=True)
        for n, threshold in zip(noise.tolist(), thresholds.tolist(), strict=True)
    ]
