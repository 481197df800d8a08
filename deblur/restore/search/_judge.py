"""The judge: weighted sums of evidence, which rank proposals and decide whether to act."""

import math
from typing import NamedTuple, Self

from deblur.restore.imaging import Map, kernels
from deblur.restore.search._evidence import Evidence, Trials, of_picture
from deblur.restore.search._fitted import TABLES
from deblur.restore.search._proposals import Proposal

_TOLD = 2.0  # log odds, chosen and not fitted: the fit gives no sizes
_OUTLINE = 16  # pixels
_SLIGHT = 1.35  # the log spread, over that of no blur, below which a blur may be any lens's
_NAMED_ORIGINS = "none", "disk", "bold", "streak"


class Ruling(NamedTuple):
    confidence: float  # that removing the blur improves the picture, from 0 to 1
    safety: float  # the same, if it is granted that the whole picture is blurred
    looks_blurred: bool  # whatever became of the search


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

    def rank(self, trials: Trials, proposals: list[Proposal], each: Map) -> list[Proposal]:
        """Best first."""
        merits = [weigh("merit", evidence) for evidence in self.hear(trials, proposals, each)]
        return [proposals[i] for i in sorted(range(len(merits)), key=lambda i: -merits[i])]

    def hear(self, trials: Trials, proposals: list[Proposal], each: Map) -> list[Evidence]:
        return list(each(lambda entry: evidence_for(trials, entry), proposals))

    def decide(self, trials: Trials, proposal: Proposal, support: Support) -> Ruling:
        """The whole picture must be blurred, and the kernel must be right for it."""
        case = with_merit(case_for(trials, proposal, support))
        everywhere = _chance(weigh("everywhere", case) + self._prior)
        safety = _chance(weigh("safety", case) + self._prior / 2)
        looks_blurred = everywhere > 0.5 or weigh("softness", case) > 0
        return Ruling(everywhere * safety, safety, looks_blurred)


def evidence_for(trials: Trials, proposal: Proposal) -> Evidence:
    origins = {f"is_{name}": float(proposal.origin == name) for name in _NAMED_ORIGINS}
    return trials.of_kernel(proposal.kernel) | origins


def case_for(trials: Trials, proposal: Proposal, support: Support) -> Evidence:
    """The picture's own evidence, and how the proposal's differs from that for no blur."""
    after, before = evidence_for(trials, proposal), trials.of_kernel(kernels.identity(1))
    changes = {name: value - before.get(name, 0) for name, value in after.items()}
    case = {"bias": 1.0} | of_picture(trials.view) | changes | support._asdict()
    return case | {
        "slight": _chance(8 * (_SLIGHT - case["spread"])),
        "drift": math.log(1.01 - support.stability),
        "reach": math.log(kernels.length(proposal.kernel)) - case["pixels"] / 2,
    }


def with_merit(case: Evidence) -> Evidence:
    merit = weigh("merit", case)
    return case | {"merit": merit, "log_merit": math.asinh(merit)}


def weigh(table: str, evidence: Evidence) -> float:
    return sum(weight * evidence[name] for name, weight in TABLES[table].items())


def _chance(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2
