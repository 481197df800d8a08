"""The judge: weighted sums of evidence, which rank proposals and decide whether to act."""

import math
from typing import NamedTuple, Self

from deblur.restore.imaging import kernels
from deblur.restore.search._evidence import Evidence, Trials, of_picture
from deblur.restore.search._fitted import TABLES
from deblur.restore.search._poses import Poses
from deblur.restore.search._proposals import LAMPS, TWINS, Proposal

_TOLD = 2.0  # log odds, chosen and not fitted: the fit gives no sizes
_ALIKE, _LEFT = 0.96, 0.6  # a likeness, and the share of the bands that a clear blur may leave
_BANDED = 0.175  # a variance of the log power; the right kernel seldom leaves more
_CREDIBLE = 5.5  # a lead in merit over no blur; a right trail has 7 or more as a rule
_WIDE, _OUTLINE = 1.5, 16  # pixels
_SLIGHT = 1.35  # the log spread, over that of no blur, below which a blur may be any lens's


class Ruling(NamedTuple):
    everywhere: float  # the chance that one blur covers the whole picture
    safety: float  # that removing this one then improves it
    looks_blurred: bool  # whatever became of the search

    @property
    def confidence(self) -> float:
        return self.everywhere * self.safety


class Support(NamedTuple):
    """How alike a refined kernel is to those of the shortlist, from 0 to 1."""

    stability: float  # to the winner, which it grew from
    agreement: float  # to the nearest of the others

    @classmethod
    def of(cls, refined: Proposal, shortlist: list[Proposal]) -> Self:
        """Two long, thin trails overlap little, however near, so their outlines count too."""

        def likeness(other: Proposal, zoom: float) -> float:
            return kernels.likeness(refined.at(zoom).kernel, other.at(zoom).kernel)

        winner, *others = shortlist
        outline = min(winner.zoom, refined.zoom * _OUTLINE / kernels.length(refined.kernel))
        agreement = max(likeness(each, each.zoom) + likeness(each, outline) for each in others) / 2
        return cls(likeness(winner, winner.zoom), agreement)


class Judge:
    """`told` means that the user gave a kernel size, and so sees a blur."""

    def __init__(self, *, told: bool = False) -> None:
        self._prior = _TOLD * told

    def glance(self, trials: Trials) -> float:
        """The chance that a search would pay. It errs high, so below 0.5 none is needed."""
        return _chance(weigh("worth", {"bias": 1.0} | trials.first_look()) + self._prior)

    def rank(self, tried: list[Proposal]) -> list[Proposal]:
        """Best first."""
        return sorted(tried, key=_merit, reverse=True)

    def is_convinced(self, tried: list[Proposal]) -> bool:
        """Whether the twin recipes found one clear blur. Then others seldom find a better one."""
        first, second = (_named(name, tried) for name in TWINS)
        return _is_clear(first, tried) and kernels.likeness(first.kernel, second.kernel) > _ALIKE

    def sees_bands(self, tried: list[Proposal]) -> bool:
        """Whether the best kernel so far leaves dark bands in the spectrum unexplained.

        Clipped lamps leave some whatever the kernel, and so does a wide defocus.
        """
        best = max(tried, key=_merit)
        lamps = best.origin in LAMPS and _is_clear(best, tried)
        defocus = best.origin == "disk" and kernels.spread(best.kernel) > _WIDE
        return _bands(best) > _BANDED and not (lamps or defocus)

    def credible(self, trails: list[Proposal], tried: list[Proposal]) -> list[Proposal]:
        """Some path fits any spectrum, and a weak one must not hide a blur that is still small."""
        least = _merit(_named("none", tried)) + _CREDIBLE
        return trails if max(map(_merit, trails)) > least else []

    def decide(self, trials: Trials, proposal: Proposal, support: Support) -> Ruling:
        return rule_on(case_for(trials, proposal, support), self._prior)

    def prefers(self, case: Evidence) -> float:
        """The chance that a rolling camera does better than both one kernel and none."""
        return _chance(weigh("rolling", case))


def rule_on(case: Evidence, prior: float) -> Ruling:
    """The whole picture must be blurred, and the kernel must be right for it."""
    case = with_merit(case)
    everywhere = _chance(weigh("everywhere", case) + prior)
    safety = _chance(weigh("safety", case) + prior / 2)
    looks_blurred = everywhere > 0.5 or weigh("softness", case) > 0
    return Ruling(everywhere, safety, looks_blurred)


def case_for(trials: Trials, proposal: Proposal, support: Support) -> Evidence:
    """The picture's own evidence, and how the proposal's differs from that for no blur."""
    after, before = proposal.tried(trials).evidence or {}, trials.of_kernel(kernels.identity(1))
    changes = {name: value - before.get(name, 0) for name, value in after.items()}
    case = {"bias": 1.0} | of_picture(trials.view) | changes | support._asdict()
    return case | {
        "slight": _chance(8 * (_SLIGHT - case["spread"])),
        "drift": math.log(1.01 - support.stability),
        "reach": math.log(kernels.length(proposal.kernel)) - case["pixels"] / 2,
    }


def case_for_roll(trials: Trials, poses: Poses) -> Evidence:
    """How the poses' evidence differs from that for no blur."""
    ours, none = (trials.of_poses(each) for each in (poses, Poses.of(kernels.identity(3))))
    return {"bias": 1.0} | {name: value - none[name] for name, value in ours.items()}


def with_merit(case: Evidence) -> Evidence:
    merit = weigh("merit", case)
    return case | {"merit": merit, "log_merit": math.asinh(merit)}


def weigh(table: str, evidence: Evidence) -> float:
    return sum(weight * evidence[name] for name, weight in TABLES[table].items())


def _named(origin: str, tried: list[Proposal]) -> Proposal:
    return next(each for each in tried if each.origin == origin)


def _is_clear(proposal: Proposal, tried: list[Proposal]) -> bool:
    return _bands(proposal) < _LEFT * _bands(_named("none", tried))


def _merit(tried: Proposal) -> float:
    return weigh("merit", tried.evidence or {})


def _bands(tried: Proposal) -> float:
    return (tried.evidence or {})["bands"]


def _chance(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2
