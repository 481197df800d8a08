"""The priors and the loss at each iteration. All tiles share them, so that they come out alike."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import kernels
from deblur.restore.deconvolve._problem import StepSettings
from deblur.restore.fitted import DECONVOLVE
from deblur.restore.measure import Survey
from deblur.restore.model import BlurEstimate, EdgePrior, Field, Prior, Response, TexturePrior

FIRST_KNEE = 0.3  # at first everything is badly explained, and a highlight has far to rise
# Steps under the edge prior and under the texture prior: at half the size, and at full size.
_HALVED_STEPS, _STEPS = (6, 3), (3, 9)
# Under a curved response, further steps at half the size let the highlights rise.
_MORE_HALVED, _PIXELS_A_STEP = 8, 16
_RAMP = 4500  # more steps, times the square of the kernel's share of a side
_MOST_MORE, _MOST_MORE_IN_TEXTURE = 16, 4
_SIDE, KERNELS_A_TILE = 640, 8  # of a tile with its margins: pixels, or else widths of its kernel


@dataclass(frozen=True)
class Schedule:
    noise: Array  # the level that the priors allow for, in each opponent channel
    misfit: float  # the level of the residual where the kernel is right
    more: int  # steps at each size, for the sake of the unseen border
    spread: float  # of the kernel

    @classmethod
    def of(cls, survey: Survey, estimate: BlurEstimate, field: Field, strength: float) -> Self:
        """`field` is for what is solved: the picture's content, at the reduced size."""
        colours, side = len(survey.noise), min(field.shape)
        error = max(DECONVOLVE["least"], DECONVOLVE["misfit"] * estimate.misfit * colours**0.5)
        errors = error * np.array([1, DECONVOLVE["chroma"], DECONVOLVE["chroma"]])[:colours]
        # The unseen border converges last, and more slowly the more of the picture it is. Under a
        # curved response the metric is not exact, so the border of every tile is slow too.
        if not estimate.response.is_linear:
            side = min(side, max(_SIDE, KERNELS_A_TILE * field.size))
        return cls(
            np.maximum(DECONVOLVE["noise"] * survey.noise, errors) / strength,
            max(DECONVOLVE["least"], estimate.misfit, survey.grey_noise) / min(1, strength),
            min(int(_RAMP * (field.size / side) ** 2), _MOST_MORE),
            kernels.spread(field.dominant_kernel()),
        )

    def coarse(self, response: Response, kernel_size: int) -> list[StepSettings]:
        """The prior is heavy at first, because a smooth image converges sooner."""
        noise, loose = DECONVOLVE["coarse"] * self.noise, max(1, FIRST_KNEE / self._knee)
        for_highlights = _MORE_HALVED + kernel_size // _PIXELS_A_STEP
        more = self.more if response.is_linear else min(self.more, for_highlights)
        steps = [
            StepSettings(edge_priors(noise, left), self._knee * loose**left)
            for left in np.linspace(1, 0, _HALVED_STEPS[0] + more).tolist()
        ]
        return steps + self._texture_steps(self.noise, 0.5, _HALVED_STEPS[1])

    def fine(self, colours: int, usual_gradient: float) -> list[StepSettings]:
        """Further steps pay on a plain ground, where the prior holds. In texture they fit noise."""
        ends = self.more, min(self.more, _MOST_MORE_IN_TEXTURE)
        more = round(float(np.interp(usual_gradient / DECONVOLVE["plain"], (1, 2), ends)))
        noise = self._noise(colours)
        steps = [StepSettings(edge_priors(noise, 0), self._knee)] * (_STEPS[0] + more)
        return steps + self._texture_steps(noise, 1, _STEPS[1])

    def _texture_steps(self, noise: Array, left: float, steps: int) -> list[StepSettings]:
        lefts = np.linspace(left, 0, steps).tolist()
        return [StepSettings(texture_priors(noise, each), self._knee) for each in lefts]

    def _noise(self, colours: int) -> Array:
        return self.noise if colours == len(self.noise) else self.noise[:1] / 3**0.5

    @property
    def _knee(self) -> float:
        return max(DECONVOLVE["knee"], 3 * float(self._noise(1)[0]))


def edge_priors(noise: Array, left: float) -> list[Prior]:
    """With the share `left` of the annealing still to go."""
    weight = DECONVOLVE["edge_weight"] * DECONVOLVE["annealing"] ** left
    return [
        EdgePrior(weight * n**2, DECONVOLVE["edge_sigma"] / max(n, 0.005) ** 1.3)
        for n in noise.tolist()
    ]


def texture_priors(noise: Array, left: float) -> list[Prior]:
    lasts = DECONVOLVE["threshold"] * noise
    thresholds = lasts * np.maximum(1, DECONVOLVE["first_threshold"] / lasts) ** left
    return [
        TexturePrior(DECONVOLVE["texture_weight"] * n**2, threshold**-2)
        for n, threshold in zip(noise.tolist(), thresholds.tolist(), strict=True)
    ]
