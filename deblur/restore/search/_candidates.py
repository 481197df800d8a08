"""Running every generator on one view, and measuring what each gives."""

from collections.abc import Callable

from deblur.restore.search._context import Context
from deblur.restore.search.generators import GENERATORS, Candidate, Setting
from deblur.restore.search.selection import CandidateFeatures, Trials, Width, compared


def generated(context: Context, width: Width) -> tuple[list[Candidate], list[CandidateFeatures]]:
    view, room = context.scales.for_search(width.spread, width.zoom)
    trials = Trials(view, room, context.each)
    given = trials.spectrum, trials.streaks, room, width.oval
    setting = Setting(view, *given, context.seed, context.each)

    def run(generator: Callable[[Setting], list[Candidate]]) -> list[Candidate]:
        found = generator(setting)
        context.progress(0.6)
        return found

    candidates = [one for found in context.each(run, GENERATORS) for one in found]
    features = compared(candidates, trials, width.spread, context.each)
    context.progress(1)
    return candidates, features
