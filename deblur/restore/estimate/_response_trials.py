"""Quick deconvolutions of a few grey windows, which tell whether a blur acted on light."""

import math
from functools import partial
from operator import call
from typing import NamedTuple, Self

import numpy as np

from deblur._threads import Map
from deblur._typing import Array
from deblur.restore.arrays import differences
from deblur.restore.deconvolve import FIRST_KNEE, Deconvolution, StepSettings, reweigh
from deblur.restore.measure import Survey
from deblur.restore.model import CAMERA, LINEAR, BlurOperator, EdgePrior, Field, HuberData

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


class ResponseTrials(NamedTuple):
    encoded: Trial  # with no camera response
    light: Trial  # with a camera's
    squared: Trial  # with none, of the picture as light

    @classmethod
    def of(cls, survey: Survey, field: Field, pool: Map) -> Self:
        least, most = (count * field.size for count in _KERNELS_A_SIDE)
        side, noise = max(_SIDE, least, min(most, _AMPLE)), max(survey.grey_noise, _LEAST_NOISE)
        view, small = (
            survey.view(1 / field.reduction, side**2, side),
            field.rescale(1 / field.reduction),
        )
        runs = []
        for grey, weights, corner in zip(view.grey(), view.weights, view.corners, strict=True):
            data = HuberData(grey[None], weights, LINEAR, survey.photo.levels.white - 0.01)
            forms = (data, 1.0), (data._replace(response=CAMERA), 1.0), _as_light(data)
            blur = BlurOperator(small.crop(corner, grey.shape))
            runs += [partial(_try, form, gain, blur, noise) for form, gain in forms]
        found = np.reshape(list(pool(call, runs)), (-1, 3, len(Trial._fields)))
        return cls(*map(Trial._make, (found.mean(0) + 1e-12).tolist()))

    def features(self) -> ResponseFeatures:
        encoded, light, squared = self
        ratios = np.log([light.edges, squared.edges, light.misfit, squared.misfit])
        ratios -= np.log([encoded.edges, encoded.edges, encoded.misfit, encoded.misfit])
        darkening = math.asinh(max(0, -encoded.skew) / _TYPICAL_SKEW)
        skews = darkening, encoded.skew, light.skew
        return ResponseFeatures._make(np.r_[np.arcsinh(ratios / _TYPICAL), skews].tolist())

    def beside(self, encoded: "ResponseTrials") -> RivalFeatures:
        """These are of the kernel that was refined in linear light."""
        ratios = np.log(np.divide(self.light[:2], encoded.encoded[:2]))
        edges, misfit = np.arcsinh(ratios / _TYPICAL).tolist()
        return RivalFeatures(self.features(), encoded.features(), edges, misfit)


def _as_light(data: HuberData) -> tuple[HuberData, Array]:
    """The squared picture, scaled to have gradients as strong, and its gain on a small error."""
    roots = np.maximum(data.planes, 0) + CAMERA.offset
    before, after = (np.linalg.norm(differences(each)) + 1e-12 for each in (roots, roots**2))
    scale = float(before / after)
    ceiling = scale * (data.ceiling + CAMERA.offset) ** 2
    return data._replace(planes=scale * roots**2, ceiling=ceiling), 2 * scale * roots


def _try(data: HuberData, gain: Array | float, blur: BlurOperator, noise: float) -> Trial:
    # With one floor under the metric, the responses converge more alike.
    problem, sigma = Deconvolution(data, blur, CAMERA.metric_floor), _SIGMA * _LEAST_NOISE / noise
    weights = 1.5 * noise**2 * 8 ** np.linspace(1, 0, _STEPS, endpoint=False)
    steps = [StepSettings([EdgePrior(weight, sigma)], FIRST_KNEE) for weight in weights.tolist()]
    point = problem.solve(problem.start(), steps).point
    errors, picture = np.abs(problem.residual(point)) / gain, problem.picture(point)[0].clip(0, 1)
    inliers = data.weights * reweigh(problem, point, noise)
    change = picture - data.planes[0]
    return Trial(
        edges=EdgePrior(1, _FINE_SIGMA).value(picture),
        misfit=1.25 * float((errors * inliers).sum() / (inliers.sum() + 1e-12)),
        skew=float((change * np.abs(change)).sum() / (np.square(change).sum() + 1e-12)),
    )
