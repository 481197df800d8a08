"""The search: run every generator, rank what they give, refine the best, and rank again."""

from dataclasses import replace
from functools import partial

from deblur.restore.arrays import kernels
from deblur.restore.estimate._refining import refine_kernel
from deblur.restore.estimate._search import LOG, Search
from deblur.restore.estimate.generators import GENERATORS, Generator, Setting
from deblur.restore.estimate.selection import (
    Trials,
    examine_candidates,
    examine_finalists,
    predict_gains,
    rank,
    rank_candidates,
)
from deblur.restore.estimate.varying import estimate_rotation, probe_sweep
from deblur.restore.model import BlurEstimate, Poses, describe

_REFINED = 2  # candidates
_RESOLVED = 3  # pixels of spread
_SLACK = 1.3  # a bright streak is larger than its kernel
# Rotations gain 0.2 dB on the corpus, but one takes as long as all the rest of the search.
_LEAST_SWEEP = 0.11
_SAME = 0.95  # a likeness


def estimate_blur(search: Search) -> list[BlurEstimate]:
    """The likeliest blurs that differ, the best first. Each one's score is its predicted gain."""
    if not search.is_due:
        return []
    candidates = rank_candidates(propose_candidates(search))
    for each in candidates:
        LOG.debug("candidate %s: score %.2f", each, each.score)
    finalists = choose_finalists(search, candidates)
    distinct: list[BlurEstimate] = []
    for each in rank(finalists, predict_gains(finalists)):
        LOG.debug("finalist %s: predicted gain %.2f dB", each, each.score)
        own, *better = (kernels.trim(search.kernel_of(one)) for one in (each, *distinct))
        if each.poses.rotates or all(kernels.likeness(own, other) < _SAME for other in better):
            distinct.append(replace(each, description=describe(own)))
    return distinct


def propose_candidates(search: Search) -> list[BlurEstimate]:
    """What every generator gives on one view, with its features."""
    width, pool = search.width, search.pool
    view, room = search.for_search(width.spread, width.zoom)
    trials = Trials(view, room, pool)
    setting = Setting(
        view, trials.spectrum, trials.streaks, room, width.oval, search.options.seed, pool
    )

    def run(generator: Generator) -> list[BlurEstimate]:
        found = generator.propose(setting)
        search.progress(0.6)
        return [BlurEstimate(Poses.of(kernel), view.zoom, generator) for kernel in found]

    candidates = [one for found in pool(run, GENERATORS) for one in found]
    candidates = examine_candidates(candidates, trials, width.spread, pool)
    search.progress(1)
    return candidates


def choose_finalists(search: Search, ranking: list[BlurEstimate]) -> list[BlurEstimate]:
    """The best two refined, every plain shape, and perhaps a rotation."""
    finalists, options = refine_best(search, ranking), search.options
    for shape in (each for each in ranking if each.source.family):
        # It takes a scale that resolves it, since the picture will be deconvolved at that one.
        zoom = shape.zoom * max(1, _RESOLVED / (kernels.spread(shape.kernel) + 1e-9))
        finalists.append(replace(shape.at(search.snap(zoom)), start=shape))

    sweep = probe_sweep(search, finalists[0])
    if sweep > _LEAST_SWEEP and options.region is None and not options.shared_kernel:
        finalists.append(estimate_rotation(search, ranking[0].score))
    return try_finalists(search, finalists, ranking, sweep)


def refine_best(search: Search, ranking: list[BlurEstimate]) -> list[BlurEstimate]:
    best = [each for each in ranking if each.source.refinement][:_REFINED]
    return list(search.pool(partial(refine_kernel, search), best))


def try_finalists(
    search: Search, finalists: list[BlurEstimate], ranking: list[BlurEstimate], sweep: float
) -> list[BlurEstimate]:
    """With the features that a trial on a larger view gives them."""
    view = search.for_decision(ranking[0].zoom)
    longest = max(kernels.length(each.at(view.zoom).kernel) for each in finalists)
    trials = Trials(view, int(_SLACK * longest) + 8 | 1, search.pool)
    finalists = examine_finalists(finalists, ranking, search.width, sweep, trials, search.pool)
    search.progress(1.5)
    return finalists
