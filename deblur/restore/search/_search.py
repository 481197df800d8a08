"""The search: propose on a reduced picture, judge, refine the best, and decide whether to act."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from deblur._typing import Array
from deblur.optim import History
from deblur.restore.imaging import Map, kernels
from deblur.restore.search._evidence import Evidence, Trials
from deblur.restore.search._judge import Judge, Ruling, Support, case_for
from deblur.restore.search._proposals import Proposal, blurs
from deblur.restore.search._refining import Refiner
from deblur.restore.search._regions import find_regions
from deblur.restore.search._roll import find_roll, finest, may_roll
from deblur.restore.search._scales import GLANCE, WHOLE, Scales
from deblur.restore.search._shortlist import Canvass
from deblur.restore.sharpen import NO_HISTORY, Blur
from deblur.restore.survey import Survey, is_flat

Verdict: TypeAlias = Literal["deblurred", "sharp", "flat", "small", "uncertain"]
Variety: TypeAlias = Literal["one kernel", "roll", "regions"]

SMALLEST_SIDE = 24
_SMALLEST_AREA = 48 * 48
_SURE, CERTAIN = 0.5, 0.9  # the confidence that is enough to act, and to look no further
_WHOLLY = 0.95  # and that which overrules a user who sees the blur in parts
_SLIM = 0.1  # the first look errs high by about the inverse of this
_REGIONS = 500_000  # pixels in their view
_SHARES = (0.5, 0.95), (0.6, 1)  # two degrees of safety, and the share of the change made at each
_SHOWN = 3.0  # the spread at which a kernel's effect can be judged


class Finding(NamedTuple):
    """Unless the verdict is "deblurred", there is no blur and the kernel is the identity."""

    verdict: Verdict
    kernel: Array  # at the picture's own scale
    confidence: float | None = None
    blur: Blur | None = None
    history: History = NO_HISTORY
    warnings: tuple[str, ...] = ()


class _Heard(NamedTuple):
    winner: Proposal
    best: Proposal  # what refining made of it
    steadiness: float
    case: Evidence


@dataclass(frozen=True, eq=False)
class Search:
    """One search for the blur that the surveyed pictures share.

    `size` bounds it, if given, and `variety` says how far it may differ from place to place.
    `progress` is told of each piece of work that is done, in multiples of one proposal's.
    """

    survey: Survey
    size: int | None
    variety: Variety
    seed: int
    each: Map
    progress: Callable[[float], object]
    judge: Judge
    _heard: list[_Heard] = field(default_factory=list, init=False)

    @cached_property
    def scales(self) -> Scales:
        return Scales(self.survey, self.size)

    @cached_property
    def refiner(self) -> Refiner:
        return Refiner(self.scales, self.seed, self.each, self.progress, self.judge)

    def run(self) -> Finding:
        if isinstance(glance := self.opening(), Finding):
            return glance
        found = self._whole(glance)
        if self.variety == "regions" and (found.confidence or 0) < _WHOLLY:
            return self._in_parts() or found
        return found

    def opening(self) -> Trials | Finding:
        """A first view, unless there is nothing to see in it."""
        side, area = min(self.survey.shape), math.prod(self.survey.shape) * len(self.survey.parts)
        if side < max(SMALLEST_SIDE, 2 * (self.size or 0)) or area < _SMALLEST_AREA:
            return self._unchanged("small")
        view = self.survey.view(self.scales.snapped(self.survey.zoom_for(GLANCE)), GLANCE)
        return self._unchanged("flat") if is_flat(view) else Trials(view, map)

    def _whole(self, glance: Trials) -> Finding:
        canvass = self.canvass()
        chance = canvass.chance(glance)
        if chance < 0.5 or not (first := canvass.first(glance, chance)):
            return self._unchanged("sharp", min(chance, 0.5) * _SLIM)
        best, ruling = self.hearing(blurs(first.ranked))
        if ruling.confidence < (_SURE if first.went_closer else CERTAIN):
            best, ruling = self._appeal(blurs(canvass.second(first, ruling.hopeful)))
        if self.variety != "one kernel" and (rolled := self.rolled(best, ruling)):
            return rolled
        if ruling.confidence >= _SURE:
            return self.accepted(best, ruling)
        return self._unchanged("uncertain" if ruling.looks_blurred else "sharp", ruling.confidence)

    def canvass(self) -> Canvass:
        return Canvass(self.scales, self.seed, self.each, self.progress, self.judge)

    def hearing(self, ranked: list[Proposal]) -> tuple[Proposal, Ruling]:
        """The shortlist's winner refined, and the ruling on that. No winner is refined twice."""
        heard = next((each for each in self._heard if each.winner is ranked[0]), None)
        if heard is None:
            best, steadiness = self.refiner.refined(ranked[0])
            self._heard.append(heard := _Heard(ranked[0], best, steadiness, self._case_for(best)))
        support = Support.of(heard.best, heard.steadiness, ranked)
        return heard.best, self.judge.decide(heard.case, support)

    def _appeal(self, ranked: list[Proposal]) -> tuple[Proposal, Ruling]:
        """If only the kernel is in doubt, a close runner-up is heard too."""
        best, ruling = self.hearing(ranked)
        if ruling.confidence < _SURE <= ruling.everywhere and self.judge.is_close(ranked):
            second = self.hearing([ranked[1], ranked[0], *ranked[2:]])
            return max((best, ruling), second, key=lambda heard: heard[1].confidence)
        return best, ruling

    def _case_for(self, best: Proposal) -> Evidence:
        """The whole picture has a say, as far as the kernel still shows in it."""
        shown = best.zoom * _SHOWN / max(kernels.spread(best.kernel), _SHOWN)
        zoom = min(best.zoom, self.scales.snapped(max(shown, self.survey.zoom_for(GLANCE))))
        view = self.scales.study(zoom, kernels.length((wide := best.at(zoom)).kernel), WHOLE)
        case = case_for(Trials(view, map), wide, self.each)
        self.progress(0.4)
        return case

    def accepted(self, best: Proposal, ruling: Ruling) -> Finding:
        return self._finding(*self.refiner.finished(best), ruling.confidence, ruling.safety)

    def rolled(self, best: Proposal, ruling: Ruling) -> Finding | None:
        in_doubt = ruling.looks_blurred and ruling.confidence < CERTAIN and best.origin != "disk"
        if not (in_doubt and may_roll(self.scales, best, ruling.confidence, self.seed, self.each)):
            return None
        roll = find_roll(self.scales, self.seed, self.each, self.progress)
        bar = max(_SURE, ruling.confidence)
        if roll is None or (chance := self.judge.prefers(roll.case)) < bar:
            return None
        roll = finest(self.scales, roll, self.seed, self.each)
        mosaic = roll.poses.mosaic(roll.zoom * np.array(self.survey.photo.shape))
        middle = Proposal("roll", roll.poses.kernel, roll.zoom, roll.history)
        return self._finding(middle, self.refiner.calibrated(mosaic, roll.zoom), chance, chance)

    def _in_parts(self) -> Finding | None:
        view = self.scales.entire(_REGIONS)
        if (regions := find_regions(view, self.each)) is None:
            return None
        blur = self.refiner.calibrated(regions.mosaic, view.zoom)
        chance = regions.evidence / (1 + regions.evidence)
        return self._finding(Proposal("regions", regions.kernel, view.zoom), blur, chance, 1)

    def _finding(self, best: Proposal, blur: Blur, confidence: float, safety: float) -> Finding:
        # With a kernel in doubt, the picture that errs least on average lies part of the way there.
        blur = blur._replace(share=blur.share * float(np.interp(safety, *_SHARES)))
        kernel = kernels.trim(best.at(1).kernel)
        if self.size:
            kernel = kernels.magnify(kernel, 1, self.size)
        size = self.size or self.scales.room(1, 1.2)
        cramped = len(kernel) >= size and kernels.presses_on_border(kernel)
        warning = (
            f"the blur reaches the border of its {size}x{size} kernel; try a larger kernel size"
        )
        return Finding("deblurred", kernel, confidence, blur, best.history, (warning,) * cramped)

    def _unchanged(self, verdict: Verdict, confidence: float | None = None) -> Finding:
        return Finding(verdict, kernels.identity(self.size or 1), confidence)


def search(
    survey: Survey,
    size: int | None,
    variety: Variety,
    seed: int,
    each: Map,
    progress: Callable[[float], object],
) -> Finding:
    return Search(survey, size, variety, seed, each, progress, Judge(told=size is not None)).run()
