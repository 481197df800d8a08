"""The search: measure the blur, run every generator, refine the best, and predict an amount."""

from deblur.restore.fitted import chance
from deblur.restore.search import _trace
from deblur.restore.search._candidates import generated
from deblur.restore.search._context import Context, Variety
from deblur.restore.search._finalists import shortlisted
from deblur.restore.search._finding import Finding, concluded, in_regions, unusable
from deblur.restore.search.selection import Width, decided, ranked
from deblur.restore.survey import Sharpness

PLAINLY_SHARP = -4.0  # log odds of a blur
_TOLD = 3.0  # log odds: a size is the user's word that there is a blur
_WHOLLY = 0.95  # the confidence that overrules a user who sees the blur in parts


def search(context: Context, *, insist: bool = False) -> Finding:
    """Find the blur that the surveyed pictures share: if we `insist`, also in a sharp one."""
    if verdict := unusable(context.scales):
        return Finding(verdict)
    found = _all_over(context, insist)
    if context.variety is Variety.REGIONS and (found.confidence or 0) < _WHOLLY:
        return in_regions(context, found)
    return found


def _all_over(context: Context, insist: bool) -> Finding:
    told = _TOLD * bool(context.scales.size)
    width = Width.of(Sharpness.of(context.scales.survey, context.each))
    _trace.width(width)
    sharp = Finding("sharp", chance(width.odds + told))
    is_plain = width.odds + told < PLAINLY_SHARP
    if is_plain and not insist:  # without this, a sharp picture takes 20 times as long
        return sharp

    ranking = ranked(*generated(context, width))
    _trace.ranking(ranking)
    finalists, features = shortlisted(context, width, ranking)
    decision = decided(finalists, features, width, told)
    _trace.decision(decision)

    found = concluded(context, decision)
    return sharp._replace(guesses=found.guesses) if is_plain else found
