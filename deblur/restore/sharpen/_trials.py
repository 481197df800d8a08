"""Quick deconvolutions of a few grey windows, which tell whether a blur acted on light."""

import math
from typing import NamedTuple, Self

import numpy as np

from deblur._native import native
from deblur._typing import Array
from deblur.restore.imaging import Map, Mosaic, Prior, differences
from deblur.restore.sharpen._inliers import inlier_weights
from deblur.restore.sharpen._nonblind import LIGHT_FLOOR, Deconvolution, Stride
from deblur.restore.sharpen._observed import Observed
from deblur.restore.sharpen._plan import FIRST_KNEE
from deblur.restore.sharpen._restore import run
from deblur.restore.survey import Survey

GAMMA_TOE = 0.03
_SIGMA, _FINE_SIGMA = 1600.0, 30_000.0
_TYPICAL, _TYPICAL_SKEW = 0.03, 0.3  # the first is a relative difference between two trials
_LEAST_NOISE = 0.004
_SIDE, _AMPLE, _KERNELS_A_SIDE = 192, 320, (3, 5)  # of a window
_STEPS = 16


class Trial(NamedTuple):
    edges: float  # how many the result has
    misfit: float  # the deviation that it leaves, in the picture's own values
    skew: float  # of its change to the picture: -1 if that only darkens, and 1 if it only lightens


class ResponseFeatures(NamedTuple):
    """What the model `response` sees. The wrong one rings, so it leaves more edges and fits worse.

    The first four are beside the trial with no curve. Under a curve dark print converges slowly,
    and seems to do both, so the squared picture is tried too. A few saturated highlights can make
    any of them huge, so large ones count by their logarithm.
    """

    edges: float
    squared_edges: float
    misfit: float
    squared_misfit: float
    darkening: float  # how far the trial with no curve darkens more than it lightens
    encoded_skew: float
    light_skew: float


class RivalFeatures(NamedTuple):
    """What the model `own_response` sees of two kernels, each refined under one response."""

    light: ResponseFeatures
    encoded: ResponseFeatures
    edges: float  # these two compare each kernel's trial under its own response
    misfit: float


class Trials(NamedTuple):
    encoded: Trial  # with no camera response
    light: Trial  # with a camera's
    squared: Trial  # with none, of the picture as light

    @classmethod
    def of(cls, survey: Survey, mosaic: Mosaic, reduction: int, each: Map) -> Self:
        return cls(*_tried(survey, mosaic, reduction, each))

    def features(self) -> ResponseFeatures:
        encoded, light, squared = self
        ratios = np.log([light.edges, squared.edges, light.misfit, squared.misfit])
        ratios -= np.log([encoded.edges, encoded.edges, encoded.misfit, encoded.misfit])
        darkening = math.asinh(max(0, -encoded.skew) / _TYPICAL_SKEW)
        skews = darkening, encoded.skew, light.skew
        return ResponseFeatures._make(np.r_[np.arcsinh(ratios / _TYPICAL), skews].tolist())

    def beside(self, encoded: "Trials") -> RivalFeatures:
        """These are of the kernel that was refined in linear light."""
        ratios = np.log(np.divide(self.light[:2], encoded.encoded[:2]))
        edges, misfit = np.arcsinh(ratios / _TYPICAL).tolist()
        return RivalFeatures(self.features(), encoded.features(), edges, misfit)


def _tried(survey: Survey, mosaic: Mosaic, reduction: int, each: Map) -> list[Trial]:
    """The fields of `Trials`, on the picture made `reduction` times smaller."""
    least, most = (count * mosaic.size for count in _KERNELS_A_SIDE)
    side, levels = max(_SIDE, least, min(most, _AMPLE)), survey.photo.levels
    view = survey.view(1 / reduction, side**2, side)
    noise, clipped = max(survey.grey_noise, _LEAST_NOISE), levels.level(levels.ceiling) - 0.01
    posed = []
    for grey, visible, corner in zip(view.grey(), view.visible, view.corners, strict=True):
        encoded, own = Observed(grey[None], visible, None, clipped), mosaic.seen_from(*corner)
        posed += [(*_under(encoded, response), own, noise) for response in Trials._fields]
    found = np.reshape(
        list(each(lambda given: _trial(*given), posed)), (-1, len(Trials._fields), 3)
    )
    return list(map(Trial._make, (found.mean(0) + 1e-12).tolist()))


def _under(observed: Observed, response: str) -> tuple[Observed, Array | float]:
    if response == "squared":
        return _as_light(observed)
    return observed._replace(toe=GAMMA_TOE if response == "light" else None), 1.0


def _as_light(observed: Observed) -> tuple[Observed, Array]:
    """The squared picture, scaled to have gradients as strong, and its slope against the values."""
    roots = np.maximum(observed.planes, 0) + GAMMA_TOE
    before, after = (np.linalg.norm(differences(each)) + 1e-12 for each in (roots, roots**2))
    scale = float(before / after)
    clipped = scale * (observed.clipped + GAMMA_TOE) ** 2
    return observed._replace(planes=scale * roots**2, clipped=clipped), 2 * scale * roots


def _trial(observed: Observed, slope: Array | float, mosaic: Mosaic, noise: float) -> Trial:
    # With one floor under the metric, the responses converge more alike.
    problem, sigma = Deconvolution(observed, mosaic, LIGHT_FLOOR), _SIGMA * _LEAST_NOISE / noise
    weights = 1.5 * noise**2 * 8 ** np.linspace(1, 0, _STEPS, endpoint=False)
    strides = [Stride([Prior(weight, sigma)], FIRST_KNEE) for weight in weights.tolist()]
    point = run(problem, problem.start(), strides).point
    errors, picture = np.abs(problem.residual(point)) / slope, problem.picture(point)[0].clip(0, 1)
    inliers = observed.visible * inlier_weights(problem, point, noise)
    change = picture - observed.planes[0]
    return Trial(
        edges=native.edge_penalty(picture, _FINE_SIGMA, True),
        misfit=1.25 * float((errors * inliers).sum() / (inliers.sum() + 1e-12)),
        skew=float((change * np.abs(change)).sum() / (np.square(change).sum() + 1e-12)),
    )
