"""The few candidates that are worth a closer look, and their features."""

from deblur.restore.imaging import kernels
from deblur.restore.search._context import Context, Variety
from deblur.restore.search._refining import refined
from deblur.restore.search.generators import Source
from deblur.restore.search.selection import (
    Finalist,
    FinalistFeatures,
    Scored,
    Trials,
    Width,
    examined,
)
from deblur.restore.search.varying import probed_sweep, rotation_in

_REFINED = 2
ROUND = Source.DISK, Source.OVAL  # refining only spoils these
_RESOLVED = 3  # pixels of spread
_SLACK = 1.3  # a bright streak is larger than its kernel
# Rotations gain 0.2 dB on the corpus, but one takes as long as all the rest of the search.
_LEAST_SWEEP = 0.11


def shortlisted(
    context: Context, width: Width, ranking: list[Scored]
) -> tuple[list[Finalist], list[FinalistFeatures]]:
    """The best two refined, the best exact shape, the oval to fall back on, and a rotation."""
    shape = next(each for each in ranking if each.candidate.source in (*ROUND, Source.LINE))
    exact = [each for each in ranking if each is shape or each.candidate.source is Source.OVAL]
    finalists = [*refined_best(context, ranking), *(as_it_is(context, each) for each in exact)]

    sweep = probed_sweep(context, finalists[0].candidate)
    if context.variety is not Variety.UNIFORM and sweep > _LEAST_SWEEP:
        found, start, discord = rotation_in(context)
        finalists.append(Finalist(found, ranking[0]._replace(candidate=start), discord))

    return finalists, examined_together(context, finalists, ranking, width, sweep)


def refined_best(context: Context, ranking: list[Scored]) -> list[Finalist]:
    free = [each for each in ranking if each.candidate.source not in ROUND][:_REFINED]
    return list(context.each(lambda each: Finalist(refined(context, each.candidate), each), free))


def examined_together(
    context: Context, finalists: list[Finalist], ranking: list[Scored], width: Width, sweep: float
) -> list[FinalistFeatures]:
    view = context.scales.for_decision(ranking[0].candidate.zoom)
    longest = max(kernels.length(each.candidate.at(view.zoom).kernel) for each in finalists)
    trials = Trials(view, int(_SLACK * longest) + 8 | 1, context.each)
    features = examined(finalists, ranking, width, sweep, trials, context.each)
    context.progress(1.5)
    return features


def as_it_is(context: Context, shape: Scored) -> Finalist:
    """At a scale that resolves it, since the picture will be deconvolved at that one."""
    start = shape.candidate
    zoom = start.zoom * max(1, _RESOLVED / (kernels.spread(start.kernel) + 1e-9))
    return Finalist(start.at(context.scales.snapped(zoom)), shape, is_refined=False)
