"""The search: propose on a reduced picture, judge, refine the best, and decide whether to act."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from deblur._typing import Array
from deblur.optim import History
from deblur.restore.imaging import Map, Mosaic, kernels
from deblur.restore.search._evidence import Trials
from deblur.restore.search._fitted import Recipe, recipe
from deblur.restore.search._judge import Judge, Ruling, Support
from deblur.restore.search._poses import Poses
from deblur.restore.search._proposals import (
    CHEAP,
    LAMPS,
    OTHERS,
    SHAPES,
    TWINS,
    Proposal,
    propose,
    shapes,
    trails,
)
from deblur.restore.search._pyramid import refine
from deblur.restore.search._regions import find_regions
from deblur.restore.search._roll import can_roll, find_roll, finest, hints_at_roll
from deblur.restore.search._scales import GLANCE, KERNELS_A_SIDE, STUDY, WHOLE, Scales
from deblur.restore.search._weights import slope_variance
from deblur.restore.sharpen import NO_HISTORY, Blur, calibrate
from deblur.restore.survey import Survey, View, is_flat

Verdict: TypeAlias = Literal["deblurred", "sharp", "flat", "small", "uncertain"]
Variety: TypeAlias = Literal["one kernel", "roll", "regions"]

SMALLEST_SIDE = 24
_SMALLEST_AREA = 48 * 48
# A kernel with less spread than this is too small for its view to show its shape. The next view is
# closer, and has room for what such a kernel becomes.
_RESOLVED, _CLOSER, _CLOSER_ROOM = 4.5, 2.4, 41
_LEAST_TRAIL = 15  # the room in which a path can show its shape
_REFINING_RATIO = 1.5
_SURE, _CERTAIN = 0.5, 0.9  # the confidence that is enough to act, and not to look for regions
_SERVES = 0.7  # and that with which a quick test may dismiss a roll
_UNLIKELY = 0.05  # under a roll, one blur still seems this likely to cover the picture
_SURE_OF_ROLL = 0.65  # wrong poses also warp the picture, so they cost more than a wrong kernel
_SLIM = 0.1  # the first look errs high by about the inverse of this
_REGIONS = 500_000  # pixels in their view
_SHARES = (0.5, 0.75), (0.6, 1)  # two degrees of safety, and the share of the change made at each
_CLEAN = 0.035, 0.15  # misfits, in shares of the gradients' variance: clean, and not at all
_POLISHES, _SETTLED, _SPOILT = 3, 0.998, 1.1  # the most; a likeness; a growth of the misfit
_CURVED = 0.75  # a blur that so surely acted on light has been refined in its own tone already
_SHOWN = 3.0  # the spread at which a kernel's effect can be judged


class Finding(NamedTuple):
    """Unless the verdict is "deblurred", there is no blur and the kernel is the identity."""

    verdict: Verdict
    kernel: Array  # at the picture's own scale
    confidence: float | None = None
    blur: Blur | None = None
    history: History = NO_HISTORY
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Search:
    """One search for the blur that the surveyed pictures share.

    `size` bounds it, if given, and `variety` says how far it may differ from place to place.
    """

    survey: Survey
    size: int | None
    variety: Variety
    seed: int
    each: Map
    progress: Callable[[float], object]
    judge: Judge

    @cached_property
    def scales(self) -> Scales:
        return Scales(self.survey, self.size)

    def run(self) -> Finding:
        if isinstance(glance := self.opening(), Finding):
            return glance
        chance = self.judge.glance(glance)
        found = self._whole(glance) if chance >= _SURE else self._unchanged("sharp", chance * _SLIM)
        if self.variety == "regions" and (found.confidence or 0) < _CERTAIN:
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
        best, ruling = self.hearing(glance)
        if self.variety != "one kernel" and (rolled := self.rolled(best, ruling)):
            return rolled
        if ruling.confidence >= _SURE:
            return self.accepted(best, ruling)
        return self._unchanged("uncertain" if ruling.looks_blurred else "sharp", ruling.confidence)

    def hearing(self, glance: Trials) -> tuple[Proposal, Ruling]:
        """The shortlist's winner refined, and the ruling on that."""
        ranked = self.shortlist(glance)
        best = self.refined(ranked[0])
        self.progress(0.72)
        # The whole picture has a say, as far as the kernel still shows in it.
        shown = best.zoom * _SHOWN / max(kernels.spread(best.kernel), _SHOWN)
        wide = best.at(
            min(best.zoom, self.scales.snapped(max(shown, self.survey.zoom_for(GLANCE))))
        )
        trials = Trials(self._study(wide, WHOLE), self.each)
        ruling = self.judge.decide(trials, wide, Support.of(best, ranked))
        self.progress(0.8)
        return best, ruling

    def shortlist(self, trials: Trials) -> list[Proposal]:
        """Blurs from the whole picture or, if they are small, from a closer view. Best first."""
        scales, zoom, done = self.scales, trials.view.zoom, 0
        zoom = scales.snapped(max(zoom, _CLOSER_ROOM / self.size)) if self.size else zoom
        room, earlier = scales.room(zoom), list[Proposal]()
        while True:
            if zoom != trials.view.zoom:
                trials = Trials(scales.glance(zoom, room), map)
            blurs = [each for each in earlier if each.origin not in SHAPES]
            ranked = [self._refine(each, trials.view).tried(trials) for each in blurs[:1]]
            for more in self._proposed(trials, room, ranked, again=bool(earlier)):
                ranked += more
                self.progress(0.7 * (1 - 0.75 ** (done := done + 1)))
            ranked = self.judge.rank(ranked)
            earlier = [each for each in ranked if each.origin != "none"]
            if zoom == scales.finest or kernels.spread(ranked[0].kernel) > _RESOLVED:
                return earlier
            zoom = scales.snapped(zoom * _CLOSER)
            room = min(_CLOSER_ROOM, scales.room(zoom))

    def _proposed(
        self, trials: Trials, room: int, tried: list[Proposal], *, again: bool
    ) -> Iterator[list[Proposal]]:
        """Dearer ones come only while those `tried`, which the caller adds to, leave a doubt."""
        first = (TWINS[0], CHEAP) if again else (*TWINS, CHEAP)
        yield from propose(trials, room, first, self.seed, self.each)
        if again or self.judge.is_convinced(tried):
            return
        yield from propose(trials, room, OTHERS, self.seed, self.each)
        if room >= _LEAST_TRAIL and self.judge.sees_bands(tried):
            yield self.judge.credible(trails(trials, room, self.seed, self.each), tried)

    def refined(self, best: Proposal) -> Proposal:
        """The kernel at the finest scale that is worth having."""
        for zoom in self.scales.ladder(best.zoom, kernels.length(best.kernel), _REFINING_RATIO):
            view = self._study(best.at(zoom))
            best = self._refine(best, view)
        trials = Trials(view, map)
        # Refining can only spoil a blur that is exactly a disk or a line.
        room = min(self.scales.room(view.zoom), min(view.shape) // KERNELS_A_SIDE | 1)
        tried = self.each(lambda each: each.tried(trials), [best, *shapes(trials, room)])
        return self.judge.rank(list(tried))[0]

    def polished(self, best: Proposal, blur: Blur) -> Proposal:
        """A last pass in the picture's own tone. A clean one needs less of the penalty's bias."""
        if best.origin in (*SHAPES, *LAMPS) or blur.curved > _CURVED:
            return best
        view = self._study(best)
        share = blur.misfit**2 / slope_variance(view.grey()) + 1e-9
        clean = float(np.interp(math.log(share), np.log(_CLEAN), (1, 0)))
        how = recipe("refine").toward(recipe("polish"), clean)
        return self._refine(best, view, replace(how, gamma=how.gamma**blur.curved))

    def accepted(self, best: Proposal, ruling: Ruling) -> Finding:
        blur = self._calibrated(Mosaic.of(best.kernel), best.zoom)
        for _ in range(_POLISHES):  # a better kernel tells the tone and the misfit better
            if (polished := self.polished(best, blur)) is best:
                break
            tried = self._calibrated(Mosaic.of(polished.kernel), best.zoom)
            if tried.misfit > _SPOILT * blur.misfit:
                break
            settled = kernels.likeness(polished.kernel, best.kernel) > _SETTLED
            best, blur = polished, tried
            if settled:
                break
        return self._finding(best, blur, ruling.confidence, ruling.safety)

    def rolled(self, best: Proposal, ruling: Ruling) -> Finding | None:
        # A depth of field also grows softer away from a sharp place, and could pass for a roll.
        partly = best.origin == "disk" or ruling.everywhere < _UNLIKELY
        if partly or not (ruling.looks_blurred and can_roll(self.scales)):
            return None
        if ruling.confidence >= _SERVES and not hints_at_roll(
            self.scales, best, self.seed, self.each
        ):
            return None
        roll = find_roll(
            self.scales, self.seed, self.each, lambda done: self.progress(0.8 + done / 5)
        )
        bar = max(_SURE_OF_ROLL, ruling.confidence)
        if roll is None or (chance := self.judge.prefers(roll.case)) < bar:
            return None
        roll = finest(self.scales, roll, self.seed, self.each)
        mosaic = roll.poses.mosaic(roll.zoom * np.array(self.survey.photo.shape))
        middle = Proposal("roll", roll.poses.kernel, roll.zoom, roll.history)
        return self._finding(middle, self._calibrated(mosaic, roll.zoom), chance, chance)

    def _in_parts(self) -> Finding | None:
        view = self.scales.entire(_REGIONS)
        if (regions := find_regions(view, self.each)) is None:
            return None
        blur = self._calibrated(regions.mosaic, view.zoom)
        chance = regions.evidence / (1 + regions.evidence)
        return self._finding(Proposal("regions", regions.kernel, view.zoom), blur, chance, 1)

    def _finding(self, best: Proposal, blur: Blur, confidence: float, safety: float) -> Finding:
        # With a kernel in doubt, the picture that errs least on average lies part of the way there.
        blur = blur._replace(share=float(np.interp(safety, *_SHARES)))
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

    def _refine(self, start: Proposal, view: View, how: Recipe | None = None) -> Proposal:
        how, room = how or _refining(start.origin), self.scales.room(view.zoom, 1.2)
        poses = Poses.of(start.at(view.zoom).kernel)
        poses, history = refine(view, poses, view.zoom, room, how, self.seed, self.each)
        origin = "gentle" if start.origin in SHAPES else start.origin
        return Proposal(origin, poses.kernel, view.zoom, history)

    def _calibrated(self, mosaic: Mosaic, zoom: float) -> Blur:
        reduction = self.scales.reduction(zoom)
        return calibrate(self.survey, mosaic.magnified(1 / reduction / zoom), reduction)

    def _study(self, proposal: Proposal, pixels: int = STUDY) -> View:
        return self.scales.study(proposal.zoom, kernels.length(proposal.kernel), pixels)


def _refining(origin: str) -> Recipe:
    how = recipe("refine_lamps" if origin in LAMPS else "refine")
    return replace(how, gamma=recipe(origin).gamma) if origin == "encoded" else how


def search(
    survey: Survey,
    size: int | None,
    variety: Variety,
    seed: int,
    each: Map,
    progress: Callable[[float], object],
) -> Finding:
    return Search(survey, size, variety, seed, each, progress, Judge(told=size is not None)).run()
