"""What a finalist still needs before a picture is deconvolved with it. Only chosen ones get it."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from deblur.restore.arrays import kernels
from deblur.restore.estimate._refining import refine_once
from deblur.restore.estimate._response import calibrate, with_response
from deblur.restore.estimate._response_trials import ResponseTrials
from deblur.restore.estimate._search import Search
from deblur.restore.estimate.blind import gradient_variance, recipe
from deblur.restore.estimate.varying import refine_rotation
from deblur.restore.fitted import DECONVOLVE, MODELS
from deblur.restore.model import BlurEstimate

_PLAINLY_ENCODED = -0.7  # log odds: nearer to even, a wrong polish risks more than it can gain
_POLISHES = 2
_GROWTH = 1.25  # of the spread: a kernel that grows more is taking up the scene's own edges
_CLEAN = 0.035, 0.15  # misfits, in shares of the gradients' variance: clean, and not at all


def finish_estimate(search: Search, estimate: BlurEstimate) -> BlurEstimate:
    """With its field, its response and its misfit."""
    levels = search.survey.photo.levels
    if estimate.field is not None:
        return estimate
    if estimate.is_refined and estimate.source.tries_responses and not levels.response:
        return _choose_response(search, estimate)
    estimate = refine_rotation(search, estimate) if estimate.poses.rotates else estimate
    if levels.response and not levels.has_background:  # only the kernel's error is unknown
        estimate, trials = try_responses(search, estimate)
        misfit = DECONVOLVE["estimated_misfit"] * trials.light.misfit
        return replace(estimate, response=levels.response, misfit=misfit)
    estimate = replace(estimate, field=search.field_of(estimate))
    search.progress(0.4)
    return calibrate(search.survey, estimate, search.pool)


def _choose_response(search: Search, estimate: BlurEstimate) -> BlurEstimate:
    """A kernel favours the response under which it was refined, so each response gets its own."""
    both = estimate, refine_on_values(search, estimate)
    (estimate, ours), (rival, theirs) = search.pool(partial(try_responses, search), both)
    odds = MODELS["own_response"](ours.beside(theirs))
    if odds > _PLAINLY_ENCODED:
        return with_response(estimate, ours, max(odds, 0))
    polished = polish_kernel(search, rival, theirs.encoded.misfit)
    return with_response(*try_responses(search, polished), odds)


def refine_on_values(search: Search, start: BlurEstimate) -> BlurEstimate:
    return refine_once(search, start, replace(recipe("refine"), gamma=1))


def polish_kernel(search: Search, start: BlurEstimate, misfit: float) -> BlurEstimate:
    """Further passes on the encoded values. A clean picture needs less of the prior's bias."""
    view = search.study(start.zoom, kernels.length(start.kernel))
    share = misfit**2 / gradient_variance(view.grey()) + 1e-9
    clean = float(np.interp(math.log(share), np.log(_CLEAN), (1, 0)))
    how, best = replace(recipe("refine").toward(recipe("polish"), clean), gamma=1), start
    for _ in range(_POLISHES):
        best = refine_once(search, best, how)
    return best if kernels.spread(best.kernel) < _GROWTH * kernels.spread(start.kernel) else start


def try_responses(search: Search, estimate: BlurEstimate) -> tuple[BlurEstimate, ResponseTrials]:
    """The estimate with its field, and that field's trials."""
    field = search.field_of(estimate)
    search.progress(0.4)
    return replace(estimate, field=field), ResponseTrials.of(search.survey, field, search.pool)
