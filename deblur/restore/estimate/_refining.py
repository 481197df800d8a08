"""Improving one kernel by the blind problem, on more of the picture and at finer scales."""

from dataclasses import replace

from deblur.restore.arrays import kernels
from deblur.restore.estimate._search import Search
from deblur.restore.estimate.blind import Recipe, recipe, refine
from deblur.restore.model import BlurEstimate

_RATIO = 1.5  # between the scales


def refine_kernel(search: Search, start: BlurEstimate) -> BlurEstimate:
    """Up to the finest scale that is worth having."""
    found, how = replace(start, start=start), recipe(*start.source.refinement)
    for zoom in search.ladder(start.zoom, kernels.length(start.kernel), _RATIO):
        found = refine_once(search, found.at(zoom), how)
    return found


def refine_once(search: Search, start: BlurEstimate, how: Recipe) -> BlurEstimate:
    zoom, seed = start.zoom, search.options.seed
    view, room = search.study(zoom, kernels.length(start.kernel)), search.room(zoom, 1.2)
    poses, history = refine(view, start.poses, zoom, room, how, seed, search.pool, scored=True)
    search.progress(0.6)
    return replace(start, poses=poses, history=history)
