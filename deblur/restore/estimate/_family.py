"""Fitting the numbers of a blur whose shape the user has named."""

from dataclasses import replace

import numpy as np

from deblur.restore.arrays import fast_length, kernels
from deblur.restore.estimate._estimate import propose_candidates, refine_best, try_finalists
from deblur.restore.estimate._response import calibrate
from deblur.restore.estimate._search import Search
from deblur.restore.estimate.selection import predict_gains, rank, rank_candidates
from deblur.restore.inputs import as_estimate
from deblur.restore.model import (
    BlurEstimate,
    Description,
    Family,
    Poses,
    fit_moments,
    round_description,
)

_FINEST = 0.3  # cycles a pixel: an estimated kernel says little beyond


def fit_family(search: Search, family: Family) -> list[BlurEstimate]:
    """The best of the family's own candidate, and of its members nearest to the refined kernels.

    It is calibrated as that member would be, were it given. Where no search is due there is none.
    """
    if not search.is_due:
        return []
    ranking = rank_candidates(propose_candidates(search))
    own = next(each for each in ranking if each.source.family == family)
    members = [_nearest(family, each) for each in (own, *refine_best(search, ranking))]
    finalists = [
        BlurEstimate(Poses.of(each.kernel()), 1, own.source, own, description=each)
        for each in members
    ]
    finalists = try_finalists(search, finalists, ranking, 0)
    best = rank(finalists, predict_gains(finalists))[0]
    assert best.description is not None
    field = as_estimate(best.description, search.survey.photo.shape).field
    return [calibrate(search.survey, replace(best, field=field), search.pool)]


def _nearest(family: Family, one: BlurEstimate) -> Description:
    """By the magnitudes of their spectra, which no shift changes."""
    from scipy.optimize import minimize

    kernel = kernels.trim(one.kernel)
    start, side = fit_moments(family, kernel), fast_length(4 * len(kernel) + 16, 2)
    seen = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)) < _FINEST
    wanted = np.abs(np.fft.rfft2(kernel, (side, side)))[seen]

    def member(step: list[float]) -> Description:
        angle = None if start.angle is None else start.angle + 30 * step[1]
        return replace(start, size=start.size * 2 ** float(np.tanh(step[0])), angle=angle)

    def error(step: list[float]) -> float:
        ours = np.abs(np.fft.rfft2(member(step).kernel(), (side, side)))[seen]
        return float(np.square(ours - wanted).sum())

    options = {"initial_simplex": [[0, 0], [-0.15, 0], [0, 0.1]], "xatol": 2e-3, "fatol": np.inf}
    best = member(minimize(error, [0, 0], method="Nelder-Mead", options=options).x.tolist())  # type: ignore[call-overload]
    return round_description(replace(best, size=best.size / one.zoom))
