"""The judge: weighted sums of evidence, which rank proposals and decide whether to act."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

from deblur.restore.imaging import Map, kernels, together
from deblur.restore.search._evidence import Evidence, Trials, haze, of_picture
from deblur.restore.search._fitted import TABLES
from deblur.restore.search._poses import Poses
from deblur.restore.search._proposals import LAMPS, SHAPES, Proposal, named

_TOLD = 2.0  # log odds, chosen and not fitted: the fit gives no sizes
_ALIKE = 0.93  # the likeness of two proposals that are one blur
_WAYS = SHAPES, LAMPS, ["encoded"]  # the origins that are refined in their own way
_BANDED = 0.175  # a variance of the log power; the right kernel seldom leaves more
_LIFT, _TIE = 2.0, 1.3  # in merit: what refining may add to a path, and a lead that says little
_HOPELESS = -3.0  # log odds
_SLACK = 1e-3  # keeps the log odds of a chance finite
_OUTLINE = 16  # pixels
_SLIGHT = 1.35  # the log spread, over that of no blur, below which a blur may be any lens's


class Ruling(NamedTuple):
    everywhere: float  # the chance that one blur covers the whole picture
    safety: float  # that removing this one then improves it
    looks_blurred: bool  # whatever became of the search
    hopeful: bool = True  # whether a good witness would leave `everywhere` any chance

    @property
    def confidence(self) -> float:
        return self.everywhere * self.safety


class Support(NamedTuple):
    """What its refinement says of a kernel. Each runs from 0 to 1."""

    stability: float  # its likeness to the winner, which it grew from
    agreement: float  # and to the nearest of the others
    fine_haze: float  # at its own scale, which may be finer than the one that it is judged at

    @classmethod
    def of(cls, refined: Proposal, steadiness: float, shortlist: list[Proposal]) -> Self:
        """A kernel may stray at a fine scale and keep its outline, so `steadiness` is a bound."""
        winner, *others = shortlist
        stability = kernels.likeness(refined.at(winner.zoom).kernel, winner.kernel)
        return cls(min(stability, steadiness), _agreement(refined, others), haze(refined.kernel))

    def evidence(self) -> Evidence:
        return self._asdict() | {"drift": math.log(1.01 - self.stability)}


class Judge:
    """`told` means that the user gave a kernel size, and so sees a blur."""

    def __init__(self, *, told: bool = False) -> None:
        self._prior = _TOLD * told

    def glance(self, trials: Trials) -> float:
        """The chance that a search would pay. It errs high, so below 0.5 none is needed."""
        return _chance(weigh("worth", {"bias": 1.0} | trials.first_look()) + self._prior)

    def rank(self, proposals: list[Proposal]) -> list[Proposal]:
        """Best first, and any that were not tried last."""
        return sorted(proposals, key=_merit, reverse=True)

    def sees_promise(self, ranked: list[Proposal], glance: float) -> bool:
        """Whether it may pay to go on from the first proposals. This too errs toward yes."""
        return weigh("promise", promise_of(ranked, glance)) + self._prior > 0

    def are_alike(self, first: Proposal, second: Proposal) -> bool:
        """Whether they are one blur, and would be refined in one way."""
        same = all((first.origin in way) == (second.origin in way) for way in _WAYS)
        return same and kernels.likeness(first.kernel, second.kernel) > _ALIKE

    def bears_out(self, winner: Proposal, others: Iterable[Proposal]) -> bool:
        """Whether one of them is all the witness that it needs."""
        return any(kernels.likeness(winner.kernel, each.kernel) > _ALIKE for each in others)

    def sees_bands(self, tried: Proposal) -> bool:
        """Whether a kernel leaves dark bands in the spectrum unexplained."""
        return _bands(tried) > _BANDED

    def contenders(self, tried: list[Proposal], rival: Proposal) -> list[Proposal]:
        """All of them if refining may lift one above the rival, and else the best alone."""
        best = max(tried, key=_merit)
        return tried if self.is_near(best, rival) else [best]

    def is_near(self, tried: Proposal, rival: Proposal) -> bool:
        """Whether refining it, or another of its kind, may lift it above the rival."""
        return _merit(tried) + _LIFT > _merit(rival)

    def is_close(self, ranked: list[Proposal]) -> bool:
        """Whether the first two are too near for their merits to tell."""
        return _merit(ranked[0]) - _merit(ranked[1]) < _TIE

    def decide(self, case: Evidence, support: Support) -> Ruling:
        return rule_on(case | support.evidence(), self._prior)

    def prefers(self, case: Evidence) -> float:
        """The chance that a rolling camera does better than both one kernel and none."""
        return _chance(weigh("rolling", case))


def rule_on(case: Evidence, prior: float) -> Ruling:
    """The whole picture must be blurred, and the kernel must be right for it."""
    case = with_merit(case)
    everywhere = _chance(weigh("everywhere", case) + prior)
    safety = _chance(weigh("safety", case) + prior / 2)
    looks_blurred = everywhere > 0.5 or weigh("softness", case) > 0
    hope = weigh("everywhere", case | {"agreement": _ALIKE}) + prior
    return Ruling(everywhere, safety, looks_blurred, hope > _HOPELESS)


def promise_of(ranked: list[Proposal], glance: float) -> Evidence:
    none, grown = named("none", ranked), named("gentle", ranked).evidence or {}
    lead = max(_merit(each) for each in ranked if each is not none) - _merit(none)
    odds = math.log((glance + _SLACK) / (1 - glance + _SLACK))
    return {"bias": 1.0, "lead": math.asinh(lead), "glance": odds} | grown


def case_for(trials: Trials, proposal: Proposal, each: Map) -> Evidence:
    """The picture's own evidence, and how the proposal's differs from that for no blur."""
    after, before, parts, picture = together(
        each,
        lambda: proposal.tried(trials).evidence,
        lambda: trials.of_kernel(kernels.identity(1)),
        lambda: trials.in_parts(Poses.of(proposal.kernel)),
        lambda: of_picture(trials.view),
    )
    changes = {name: value - before.get(name, 0) for name, value in after.items()}
    case: Evidence = {"bias": 1.0} | picture | changes
    return case | {
        "slight": _chance(8 * (_SLIGHT - case["spread"])),
        "reach": math.log(kernels.length(proposal.kernel)) - case["pixels"] / 2,
        "local_bands": math.log(parts["bands"] + 0.02),
    }


def case_for_roll(trials: Trials, poses: Poses) -> Evidence:
    """The same for poses, with how far their blur differs from place to place."""
    ours, none = (trials.of_poses(each) for each in (poses, Poses.of(kernels.identity(3))))
    changes = {name: value - none[name] for name, value in ours.items()}
    spreads = [kernels.spread(each) + 0.1 for each in poses.around(trials.view.whole)]
    variety = math.log(max(spreads) / min(spreads))
    return {"bias": 1.0, "variety": variety} | of_picture(trials.view) | changes


def with_merit(case: Evidence) -> Evidence:
    merit = weigh("merit", case)
    return case | {"merit": merit, "log_merit": math.asinh(merit)}


def weigh(table: str, evidence: Evidence) -> float:
    return sum(weight * evidence[name] for name, weight in TABLES[table].items())


def _agreement(proposal: Proposal, others: list[Proposal]) -> float:
    """Two long, thin trails overlap little, however near, so their outlines count too."""

    def likeness(other: Proposal) -> float:
        zooms = other.zoom, min(other.zoom, outline)
        return sum(kernels.likeness(proposal.at(z).kernel, other.at(z).kernel) for z in zooms) / 2

    outline = proposal.zoom * _OUTLINE / kernels.length(proposal.kernel)
    return max(map(likeness, others), default=0.0)


def _merit(tried: Proposal) -> float:
    return weigh("merit", tried.evidence) if tried.evidence else -math.inf


def _bands(tried: Proposal) -> float:
    return (tried.evidence or {})["bands"]


def _chance(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2
