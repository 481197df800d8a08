"""Which proposals are made, and at which scales. Dearer ones come only while there is doubt."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from deblur.restore.imaging import Map, kernels
from deblur.restore.search._evidence import Trials
from deblur.restore.search._judge import Judge
from deblur.restore.search._proposals import (
    SHAPES,
    Proposal,
    cheap,
    followed,
    grown,
    improved,
    named,
    paths,
)
from deblur.restore.search._scales import Scales

_RESOLVED = 4.5  # pixels: a kernel with less spread is too small for its view to show its shape
_CLOSER, _CLOSEST = 2.4, 4.0  # the least and the most by which the next view is closer
_CLOSER_ROOM = 41  # for what such a kernel becomes
_LONG = 5.0  # a spread: so long a trail may have parts that `gentle` cannot reach
_LIT = 1e-4  # the share of clipped pixels from which a picture may have lamps


class Shortlist(NamedTuple):
    ranked: list[Proposal]  # best first, and then any paths; empty if `chance` is under a half
    chance: float  # that a search pays


@dataclass(frozen=True, eq=False)
class Canvass:
    scales: Scales
    seed: int
    each: Map
    progress: Callable[[float], object]
    judge: Judge

    def of(self, trials: Trials) -> Shortlist:
        scales, zoom = self.scales, trials.view.zoom
        distant = zoom * _CLOSER < scales.finest  # a blur may be too small to show from here
        if (chance := self.judge.glance(trials)) < 0.5 and distant:
            near = scales.glance(scales.snapped(zoom * _CLOSEST), _CLOSER_ROOM)
            chance = self.judge.glance(Trials(near, map))
        if chance < 0.5:
            return Shortlist([], chance)
        zoom = scales.snapped(max(zoom, _CLOSER_ROOM / scales.size)) if scales.size else zoom
        room = scales.room(zoom)
        trials = trials if zoom == trials.view.zoom else Trials(scales.glance(zoom, room), map)
        own, trails, others = self._all(
            self._growing("gentle", trials, room),
            partial(paths, trials, room, self.seed),
            partial(cheap, trials, room),
        )
        ranked = self._widened(self.judge.rank(own + others), trails, trials, room)
        while ranked[0].zoom < scales.finest and kernels.spread(ranked[0].kernel) <= _RESOLVED:
            ranked, trails = self._closer(ranked), []
        return Shortlist([each for each in ranked if each.origin != "none"] + trails, chance)

    def _widened(
        self, ranked: list[Proposal], trails: list[Proposal], trials: Trials, room: int
    ) -> list[Proposal]:
        """With other recipes, where the first proposals leave a doubt.

        The `trails` were fitted to the bands, which flatters them. So as they are, they only
        bear witness to others.
        """
        jobs = []
        if kernels.spread(named("gentle", ranked).kernel) > _LONG:
            jobs.append(self._growing("wide", trials, room))
        if not self.judge.is_convinced(ranked, trails):
            jobs.append(self._growing("encoded", trials, room))
            if trials.view.clipped().mean() > _LIT:
                jobs.append(self._growing("bold", trials, room))
            if trails and self.judge.sees_bands(ranked[0]):
                jobs.append(partial(self._followed, trails, trials, room, ranked[0]))
        return self._with(ranked, *jobs)

    def _followed(
        self, trails: list[Proposal], trials: Trials, room: int, rival: Proposal
    ) -> list[Proposal]:
        """Only edges tell a path from its mirror image, so a contender is refined both ways."""
        ranked = self.judge.contenders([each.tried(trials) for each in trails], rival)
        refined = partial(followed, trials, room, seed=self.seed, each=self.each)
        return list(self.each(refined, ranked))

    def _closer(self, ranked: list[Proposal]) -> list[Proposal]:
        """The best so far refined, against fewer new ones."""
        scales, step = self.scales, _RESOLVED / (kernels.spread(ranked[0].kernel) + 1e-9)
        zoom = scales.snapped(ranked[0].zoom * min(max(step, _CLOSER), _CLOSEST))
        room = min(_CLOSER_ROOM, scales.room(zoom))
        trials = Trials(scales.glance(zoom, room), map)
        best = next(each for each in ranked if each.origin not in (*SHAPES, "none"))

        def carried() -> list[Proposal]:
            size = scales.room(zoom, 1.2)
            return [improved(best, trials.view, size, self.seed, self.each).tried(trials)]

        jobs = self._growing("gentle", trials, room), partial(cheap, trials, room), carried
        return self._with([], *jobs)

    def _growing(self, name: str, trials: Trials, room: int) -> Callable[[], list[Proposal]]:
        return partial(grown, trials, room, name, self.seed, self.each)

    def _with(self, tried: list[Proposal], *jobs: Callable[[], list[Proposal]]) -> list[Proposal]:
        return self.judge.rank(tried + [one for more in self._all(*jobs) for one in more])

    def _all(self, *jobs: Callable[[], Any]) -> list[Any]:
        def done(job: Callable[[], Any]) -> Any:
            found = job()
            self.progress(0.8)
            return found

        return list(self.each(done, jobs))
