"""The search: propose on a reduced picture, judge, refine the best, and decide whether to act."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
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
    LAMPS,
    NO_HISTORY,
    RECIPES,
    SHAPES,
    Proposal,
    propose,
    shapes,
)
from deblur.restore.search._pyramid import refine
from deblur.restore.search._weights import slope_variance
from deblur.restore.sharpen import Blur, calibrate
from deblur.restore.survey import Survey, View, is_flat

Verdict: TypeAlias = Literal["deblurred", "sharp", "flat", "small", "uncertain"]

SMALLEST_SIDE = 24
_SMALLEST_AREA = 48 * 48
_GLANCE, _STUDY, _WHOLE = 100_000, 150_000, 330_000  # pixels in a view: to propose, refine, decide
_KERNELS_A_SIDE = 4
# A kernel with less spread than this is too small for its view to show its shape. The next view is
# closer, and has room for what such a kernel becomes.
_RESOLVED, _CLOSER, _CLOSER_ROOM = 4.5, 2.4, 41
_REFINING_RATIO, _LONGEST = 1.5, 130  # refining stops at the scale where the kernel is that long
_NEAR = 0.75  # so near the finest scale, a view is taken at it
_SURE = 0.5  # the confidence that is enough to act
_SHARES = (0.5, 0.75), (0.6, 1)  # two degrees of safety, and the share of the change made at each
_CLEAN = 0.035, 0.15  # misfits, in shares of the gradients' variance: clean, and not at all
_POLISHES = 2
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
    """One search for the blur that the surveyed pictures share. `size` bounds it, if given."""

    survey: Survey
    size: int | None
    seed: int
    each: Map
    progress: Callable[[float], object]
    judge: Judge

    def run(self) -> Finding:
        unblurred = kernels.identity(self.size or 1)
        side, area = min(self.survey.shape), math.prod(self.survey.shape) * len(self.survey.parts)
        if side < max(SMALLEST_SIDE, 2 * (self.size or 0)) or area < _SMALLEST_AREA:
            return Finding("small", unblurred)
        if is_flat(self.survey.view(self.survey.zoom_for(_GLANCE), _GLANCE)):
            return Finding("flat", unblurred)
        ranked = self.shortlist()
        best = self.refined(ranked[0])
        # The whole picture has a say, as far as the kernel still shows in it.
        shown = best.zoom * _SHOWN / max(kernels.spread(best.kernel), _SHOWN)
        wide = best.at(min(best.zoom, self._snapped(max(shown, self.survey.zoom_for(_GLANCE)))))
        trials = Trials(self._study(wide, _WHOLE), self.each)
        ruling = self.judge.decide(trials, wide, Support.of(best, ranked))
        self.progress(0.85)
        if ruling.confidence >= _SURE:
            return self.accepted(best, ruling)
        return Finding(
            "uncertain" if ruling.looks_blurred else "sharp", unblurred, ruling.confidence
        )

    def shortlist(self) -> list[Proposal]:
        """Blurs from the whole picture or, if they are small, from a closer view. Best first."""
        zoom = self.survey.zoom_for(_GLANCE)
        zoom = self._snapped(max(zoom, _CLOSER_ROOM / self.size) if self.size else zoom)
        room, done = self.room(zoom), 0
        ranked: list[Proposal] = []
        while True:
            view = self.glance(zoom, room)
            trials, entries = Trials(view, map), []
            recipes = RECIPES[:1] if ranked else RECIPES
            blurs = [each for each in ranked if each.origin not in ("none", *SHAPES)]
            proposals = propose(view, trials.spectrum, room, recipes, self.seed, self.each)
            for proposal in chain(proposals, (self._refine(each, view) for each in blurs[:1])):
                entries.append(proposal)
                self.progress(0.7 * (1 - 0.88 ** (done := done + 1)))
            ranked = self.judge.rank(trials, entries, self.each)
            if zoom == self._finest or kernels.spread(ranked[0].kernel) > _RESOLVED:
                return [each for each in ranked if each.origin != "none"]
            zoom = self._snapped(zoom * _CLOSER)
            room = min(_CLOSER_ROOM, self.room(zoom))

    def refined(self, best: Proposal) -> Proposal:
        """The kernel at the finest scale that is worth having."""
        first = best.zoom
        last = self._snapped(first * max(1, _LONGEST / kernels.length(best.kernel)))
        steps = max(1, math.ceil(math.log(last / first, _REFINING_RATIO)))
        for zoom in [*np.geomspace(first, last, steps + 1)[1:-1].tolist(), last]:
            view = self._study(best.at(zoom))
            best = self._refine(best, view)
        trials = Trials(view, map)
        # Refining can only spoil a blur that is exactly a disk or a line.
        room = min(self.room(last), min(view.shape) // _KERNELS_A_SIDE | 1)
        return self.judge.rank(trials, [best, *shapes(view, trials.spectrum, room)], self.each)[0]

    def polished(self, best: Proposal, blur: Blur) -> Proposal:
        """A last pass in the picture's own tone. A clean one needs less of the penalty's bias."""
        if best.origin in (*SHAPES, *LAMPS):
            return best
        view = self._study(best)
        share = blur.misfit**2 / slope_variance(view.grey()) + 1e-9
        clean = float(np.interp(math.log(share), np.log(_CLEAN), (1, 0)))
        if not clean and blur.toe is not None:
            return best
        how = recipe("refine").toward(recipe("polish"), clean)
        return self._refine(best, view, replace(how, gamma=how.gamma**blur.curved))

    def _refine(self, start: Proposal, view: View, how: Recipe | None = None) -> Proposal:
        how = how or _refining(start.origin)
        room = self.room(view.zoom, 1.2)
        poses = Poses.of(start.at(view.zoom).kernel)
        poses, history = refine(view, poses, view.zoom, room, how, self.seed, self.each)
        origin = "gentle" if start.origin in SHAPES else start.origin
        return Proposal(origin, poses.kernel, view.zoom, history)

    def accepted(self, best: Proposal, ruling: Ruling) -> Finding:
        blur = self._calibrated(best)
        for _ in range(_POLISHES):  # a better kernel tells the tone and the misfit better
            if (polished := self.polished(best, blur)) is best:
                break
            best, blur = polished, self._calibrated(polished)
        # With a kernel in doubt, the picture that errs least on average lies part of the way there.
        blur = blur._replace(share=float(np.interp(ruling.safety, *_SHARES)))
        kernel = kernels.trim(best.at(1).kernel)
        if self.size:
            kernel = kernels.magnify(kernel, 1, self.size)
        size = self.size or self.room(1, 1.2)
        cramped = len(kernel) >= size and kernels.presses_on_border(kernel)
        warning = (
            f"the blur reaches the border of its {size}x{size} kernel; try a larger kernel size"
        )
        warnings = (warning,) * cramped
        return Finding("deblurred", kernel, ruling.confidence, blur, best.history, warnings)

    def _calibrated(self, best: Proposal) -> Blur:
        reduction = max(self.survey.reduction, int(1 / best.zoom + 1e-9))
        return calibrate(self.survey, Mosaic.of(best.at(1 / reduction).kernel), reduction)

    def glance(self, zoom: float, room: int) -> View:
        return self.survey.view(zoom, _GLANCE, (_KERNELS_A_SIDE + 1) * room)

    def _study(self, proposal: Proposal, pixels: int = _STUDY) -> View:
        side = (_KERNELS_A_SIDE + 1) * kernels.length(proposal.kernel)
        return self.survey.view(proposal.zoom, max(pixels, min(side**2, _WHOLE)), max(side, 256))

    def room(self, zoom: float, slack: float = 1) -> int:
        """The largest kernel at a scale."""
        size = self.size or slack * min(self.survey.shape) / _KERNELS_A_SIDE
        return max(3, int(size * zoom) | 1)

    @property
    def _finest(self) -> float:
        return 1 / self.survey.reduction

    def _snapped(self, zoom: float) -> float:
        return self._finest if zoom > _NEAR * self._finest else zoom


def _refining(origin: str) -> Recipe:
    how = recipe("refine_lamps" if origin in LAMPS else "refine")
    return replace(how, gamma=recipe(origin).gamma) if origin == "encoded" else how


def search(
    survey: Survey, size: int | None, seed: int, each: Map, progress: Callable[[float], object]
) -> Finding:
    return Search(survey, size, seed, each, progress, Judge(told=size is not None)).run()
