"""What the chosen finalist still needs before the picture is deconvolved with it."""

import math
from dataclasses import replace

import numpy as np

from deblur.restore.fitted import SHARPEN
from deblur.restore.imaging import Mosaic, kernels
from deblur.restore.search._context import Context
from deblur.restore.search._refining import SATURATED, improved
from deblur.restore.search.blind import recipe, slope_variance
from deblur.restore.search.generators import Candidate, Source
from deblur.restore.search.selection import Finalist
from deblur.restore.search.varying import at_finest
from deblur.restore.sharpen import Blur, calibrate

_POLISHES = 3
_GROWTH = 1.25  # of the spread: a kernel that grows more is taking up the scene's own edges
_SURELY = 0.85  # above this chance of linear light, the encoded values are not tried
_CLEAN = 0.035, 0.15  # misfits, in shares of the gradients' variance: clean, and not at all


def finished(context: Context, chosen: Finalist) -> tuple[Candidate, Blur]:
    """An estimated kernel errs by more than its misfit shows, since it was fitted to the picture.

    Under a camera's processing that rings, so the prior is made heavier and the response milder.
    """
    best, blur = _polished(context, chosen)
    if blur.toe is None or context.scales.survey.photo.levels.toe is not None:
        return best, blur
    misfit = blur.misfit * SHARPEN["estimated_misfit"] ** blur.in_light
    return best, blur._replace(toe=max(blur.toe, SHARPEN["estimated_toe"]), misfit=misfit)


def _polished(context: Context, chosen: Finalist) -> tuple[Candidate, Blur]:
    """A kernel that was refined in linear light favours it, so the encoded values are tried too.

    Where the blur did act on the encoded values, these passes are worth several dB.
    """
    best = (
        at_finest(context, chosen.candidate) if chosen.candidate.poses.rotates else chosen.candidate
    )
    blur = calibrated(context, mosaic_of(context, best), best.zoom)
    can_polish = chosen.is_refined and best.source not in (*SATURATED, Source.ROTATION)
    if can_polish and blur.in_light < _SURELY:
        widest = _GROWTH * kernels.spread(best.kernel)
        for _ in range(_POLISHES):
            rival = _on_encoded(context, best, blur)
            tried = calibrated(context, mosaic_of(context, rival), rival.zoom)
            if tried.toe is not None or kernels.spread(rival.kernel) > widest:
                break
            best, blur = rival, tried
    return best, blur


def mosaic_of(context: Context, best: Candidate) -> Mosaic:
    shape = best.zoom * np.array(context.scales.survey.photo.shape)
    return best.poses.mosaic(shape) if best.poses.rotates else Mosaic.of(best.kernel)


def calibrated(context: Context, mosaic: Mosaic, zoom: float) -> Blur:
    """For the scale at which the picture will be deconvolved."""
    survey, reduction = context.scales.survey, context.scales.reduction(zoom)
    blur = calibrate(survey, mosaic.magnified(1 / reduction / zoom), reduction, context.each)
    context.progress(0.4)
    return blur


def _on_encoded(context: Context, best: Candidate, blur: Blur) -> Candidate:
    """A pass on the encoded values. A clean picture needs less of the penalty's bias."""
    view = context.scales.study(best.zoom, kernels.length(best.kernel))
    share = blur.misfit**2 / slope_variance(view.grey()) + 1e-9
    clean = float(np.interp(math.log(share), np.log(_CLEAN), (1, 0)))
    how = recipe("refine").toward(recipe("polish"), clean)
    return improved(context, best, replace(how, gamma=1))
