"""What becomes of a winner: it is refined to finer scales, and polished if it will be used."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from deblur.restore.imaging import Map, Mosaic, kernels, together
from deblur.restore.search._evidence import Trials
from deblur.restore.search._fitted import Recipe, recipe
from deblur.restore.search._judge import Judge
from deblur.restore.search._proposals import LAMPS, SHAPES, Proposal, improved, shapes
from deblur.restore.search._scales import KERNELS_A_SIDE, Scales
from deblur.restore.search._weights import slope_variance
from deblur.restore.sharpen import Blur, calibrate, refitted
from deblur.restore.survey import View

_RATIO, _KINDRED = 1.5, 0.8  # between its scales, and the least likeness across one
_CLEAN = 0.035, 0.15  # misfits, in shares of the gradients' variance: clean, and not at all
_POLISHES, _SETTLED, _SPOILT = 4, 0.998, 1.1  # the most; a likeness; a growth of the misfit
_CURVED = 0.75  # a blur that so surely acted on light has been refined in its own tone already,
_LEAN = 0.9  # though up to this chance that is tested
_SLIGHT = 0.05  # a chance that is so low, or changes so little, is not asked for again


@dataclass(frozen=True, eq=False)
class Refiner:
    scales: Scales
    seed: int
    each: Map
    progress: Callable[[float], object]
    judge: Judge

    def refined(self, winner: Proposal) -> tuple[Proposal, float]:
        """The winner at the finest scale that is worth having, and 1 unless it strayed."""
        best, steadiness = winner, 1.0
        for zoom in self.scales.ladder(best.zoom, kernels.length(best.kernel), _RATIO):
            view = self._study(start := best.at(zoom))
            best = self._improved(best, view)
            # A closer view should only add detail. If the kernel strays, the judge must see that.
            if (likeness := kernels.likeness(start.kernel, best.kernel)) < _KINDRED:
                steadiness = likeness
                break
        if winner.origin not in SHAPES:
            return best, steadiness
        # Refining can only spoil a blur that is exactly a disk or a line.
        trials = Trials(view, map)
        room = min(self.scales.room(view.zoom), min(view.shape) // KERNELS_A_SIDE | 1)
        others, own = together(
            self.each, lambda: shapes(trials, room, [winner.origin]), lambda: best.tried(trials)
        )
        best = self.judge.rank([own, *others])[0]
        return best, steadiness if best is own else 1

    def finished(self, best: Proposal) -> tuple[Proposal, Blur]:
        """Polishing and calibrating take turns: a better kernel tells tone and misfit better."""
        best, blur = self._in_its_tone(best)
        known = blur.curved < _SLIGHT
        for _ in range(_POLISHES):
            if (polished := self._polished(best, blur)) is best:
                break
            mosaic = self._reduced(Mosaic.of(polished.kernel), best.zoom)
            if kernels.likeness(polished.kernel, best.kernel) > _SETTLED:
                return polished, blur._replace(mosaic=mosaic.trimmed())
            if known:
                tried = refitted(blur, self.scales.survey, mosaic, self.each)
            else:
                tried = self.calibrated(Mosaic.of(polished.kernel), best.zoom)
            if tried.misfit > _SPOILT * blur.misfit:
                break
            known = min(tried.curved, abs(tried.curved - blur.curved)) < _SLIGHT
            best, blur = polished, tried
        return best, blur

    def calibrated(self, mosaic: Mosaic, zoom: float) -> Blur:
        reduction = self.scales.reduction(zoom)
        blur = calibrate(self.scales.survey, self._reduced(mosaic, zoom), reduction, self.each)
        self.progress(0.4)
        return blur

    def _in_its_tone(self, best: Proposal) -> tuple[Proposal, Blur]:
        """A kernel that was refined in light flatters the tone curve, so a mere lean is tested."""
        blur = self.calibrated(Mosaic.of(best.kernel), best.zoom)
        if _CURVED < blur.curved < _LEAN and best.origin not in (*SHAPES, *LAMPS):
            rival = self._polished(best, blur._replace(curved=0))
            if (tried := self.calibrated(Mosaic.of(rival.kernel), best.zoom)).curved < _SLIGHT:
                return rival, tried
        return best, blur

    def _polished(self, best: Proposal, blur: Blur) -> Proposal:
        """A last pass in the picture's own tone. A clean one needs less of the penalty's bias."""
        if best.origin in (*SHAPES, *LAMPS) or blur.curved > _CURVED:
            return best
        view = self._study(best)
        share = blur.misfit**2 / slope_variance(view.grey()) + 1e-9
        clean = float(np.interp(math.log(share), np.log(_CLEAN), (1, 0)))
        how = recipe("refine").toward(recipe("polish"), clean)
        return self._improved(best, view, replace(how, gamma=how.gamma**blur.curved))

    def _improved(self, start: Proposal, view: View, how: Recipe | None = None) -> Proposal:
        found = improved(start, view, self.scales.room(view.zoom, 1.2), self.seed, self.each, how)
        self.progress(0.6)
        return found

    def _reduced(self, mosaic: Mosaic, zoom: float) -> Mosaic:
        """At the scale of the last step."""
        return mosaic.magnified(1 / self.scales.reduction(zoom) / zoom)

    def _study(self, proposal: Proposal) -> View:
        return self.scales.study(proposal.zoom, kernels.length(proposal.kernel))
