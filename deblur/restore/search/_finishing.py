"""What the chosen finalist still needs before the picture is deconvolved with it."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from deblur.restore.fitted import MODELS, SHARPEN
from deblur.restore.imaging import Map, Mosaic, kernels
from deblur.restore.search._context import Context
from deblur.restore.search._refining import SATURATED, improved
from deblur.restore.search.blind import recipe, slope_variance
from deblur.restore.search.generators import Candidate, Source
from deblur.restore.search.selection import Finalist
from deblur.restore.search.varying import at_finest
from deblur.restore.sharpen import Blur, Calibration, calibrate
from deblur.restore.survey import Survey

_POLISHES = 2
_GROWTH = 1.25  # of the spread: a kernel that grows more is taking up the scene's own edges
_CLEAN = 0.035, 0.15  # misfits, in shares of the gradients' variance: clean, and not at all


def finished(context: Context, chosen: Finalist) -> tuple[Candidate, Blur]:
    best, levels = chosen.candidate, context.scales.survey.photo.levels
    counts = levels.toe is not None
    if chosen.is_refined and best.source not in (*SATURATED, Source.ROTATION) and not counts:
        best, blur = _under_its_response(context, best)
    else:
        best = at_finest(context, best) if best.poses.rotates else best
        blur = calibrated(context, mosaic_of(context, best), best.zoom)
    if counts and not levels.has_field:  # their response is known, but not the kernel's error
        misfit = calibration_of(context, best).trials.light.misfit
        blur = blur._replace(misfit=SHARPEN["estimated_misfit"] * misfit)
    return best, blur if counts else tempered(blur)


def tempered(blur: Blur) -> Blur:
    """An estimated kernel errs by more than its misfit shows, since it was fitted to the picture.

    Under a camera's processing that rings, so the prior is made heavier and the response milder.
    """
    if blur.toe is None:
        return blur
    misfit = blur.misfit * SHARPEN["estimated_misfit"] ** blur.in_light
    return blur._replace(toe=max(blur.toe, SHARPEN["estimated_toe"]), misfit=misfit)


def _under_its_response(context: Context, best: Candidate) -> tuple[Candidate, Blur]:
    """A kernel favours the response under which it was refined, so each response gets its own."""
    rival = on_encoded(context, best)
    ours, theirs = context.each(partial(calibration_of, context), (best, rival))
    odds = MODELS["own_response"](ours.trials.beside(theirs.trials))
    if (blur := ours.blur(odds)).toe is not None:
        return best, blur
    rival = polished(context, rival, theirs.trials.encoded.misfit)
    return rival, calibration_of(context, rival).blur(odds)


def on_encoded(context: Context, start: Candidate) -> Candidate:
    return improved(context, start, replace(recipe("refine"), gamma=1))


def polished(context: Context, start: Candidate, misfit: float) -> Candidate:
    """Further passes on the encoded values. A clean picture needs less of the penalty's bias."""
    view = context.scales.study(start.zoom, kernels.length(start.kernel))
    share = misfit**2 / slope_variance(view.grey()) + 1e-9
    clean = float(np.interp(math.log(share), np.log(_CLEAN), (1, 0)))
    how = replace(recipe("refine").toward(recipe("polish"), clean), gamma=1)
    best = start
    for _ in range(_POLISHES):
        best = improved(context, best, how)
    return best if kernels.spread(best.kernel) < _GROWTH * kernels.spread(start.kernel) else start


def calibration_of(context: Context, one: Candidate) -> Calibration:
    found = Calibration.of(*_reduced(context, Mosaic.of(one.kernel), one.zoom))
    context.progress(0.4)
    return found


def mosaic_of(context: Context, best: Candidate) -> Mosaic:
    shape = best.zoom * np.array(context.scales.survey.photo.shape)
    return best.poses.mosaic(shape) if best.poses.rotates else Mosaic.of(best.kernel)


def calibrated(context: Context, mosaic: Mosaic, zoom: float) -> Blur:
    blur = calibrate(*_reduced(context, mosaic, zoom))
    context.progress(0.4)
    return blur


def _reduced(context: Context, mosaic: Mosaic, zoom: float) -> tuple[Survey, Mosaic, int, Map]:
    """For the scale at which the picture will be deconvolved."""
    reduction = context.scales.reduction(zoom)
    return context.scales.survey, mosaic.magnified(1 / reduction / zoom), reduction, context.each
