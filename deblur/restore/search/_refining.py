"""Improving one kernel by the blind problem, on more of the picture and at finer scales."""

from dataclasses import replace

from deblur.restore.imaging import kernels
from deblur.restore.search._context import Context
from deblur.restore.search.blind import Poses, Recipe, recipe, refine
from deblur.restore.search.generators import Candidate, Source

SATURATED = Source.SATURATED, Source.STREAK
_RATIO = 1.5  # between the scales


def refined(context: Context, start: Candidate) -> Candidate:
    """At the finest scale that is worth having."""
    how = recipe("refine_saturated" if start.source in SATURATED else "refine")
    if start.source is Source.ENCODED:
        how = replace(how, gamma=recipe(Source.ENCODED).gamma)
    for zoom in context.scales.ladder(start.zoom, kernels.length(start.kernel), _RATIO):
        start = improved(context, start.at(zoom), how)
    return start


def improved(context: Context, start: Candidate, how: Recipe) -> Candidate:
    scales, zoom = context.scales, start.zoom
    view, room = scales.study(zoom, kernels.length(start.kernel)), scales.room(zoom, 1.2)
    poses, history = refine(
        view, Poses.of(start.kernel), zoom, room, how, context.seed, context.each, scored=True
    )
    context.progress(0.6)
    return Candidate(start.source, poses, zoom, history)
