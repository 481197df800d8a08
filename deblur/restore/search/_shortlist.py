"""Which proposals are made, and at which scales. Dearer ones come only while there is doubt."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import Any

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


@dataclass(frozen=True, eq=False)
class Canvass:
    """`glance` is a first view. A shortlist is tried proposals, best first, and then any paths."""

    scales: Scales
    glance: Trials
    seed: int
    each: Map
    progress: Callable[[float], object]
    judge: Judge

    @cached_property
    def chance(self) -> float:
        """That a search pays. It errs high, so below a half none is needed."""
        scales, zoom = self.scales, self.glance.view.zoom
        if (chance := self.judge.glance(self.glance)) < 0.5 and self._is_distant(zoom):
            near = scales.glance(scales.snapped(zoom * _CLOSEST), _CLOSER_ROOM)
            chance = self.judge.glance(Trials(near, map))
        return chance

    @cached_property
    def first(self) -> list[Proposal]:
        """From the few proposals that are enough for most pictures."""
        return self._resolved(self._opening)

    @property
    def went_closer(self) -> bool:
        """If so, `second` may find another blur, but no more witnesses to this one."""
        return self.first is not self._opening

    def second(self) -> list[Proposal]:
        """With the dearer ones too. Where the winners are one blur, the first keeps its place."""
        (trials, room), before = self._stage, self._opening
        names = ["encoded", "bold"] if trials.view.clipped().mean() > _LIT else ["encoded"]
        jobs = [self._growing(name, trials, room) for name in names]
        *found, trails = self._all(*jobs, partial(paths, trials, room, self.seed))
        more = list(chain(*found))
        # The trails were fitted to the bands, which flatters them, so as they are they only bear
        # witness to others.
        rival = next(each for each in before if each.origin != "wide")
        if trails and self.judge.sees_bands(rival):
            more += self._all(partial(self._followed, trails, trials, room, rival))[0]
        ranked = self.judge.rank(before + more)
        if self.judge.are_alike(ranked[0], before[0]):
            if self.went_closer:
                return self.first
            return [before[0], *(each for each in ranked if each is not before[0]), *trails]
        return ranked + trails if (closer := self._resolved(ranked)) is ranked else closer

    @cached_property
    def _stage(self) -> tuple[Trials, int]:
        """The view that the proposals start on, and their room."""
        scales, trials = self.scales, self.glance
        zoom = trials.view.zoom
        zoom = scales.snapped(max(zoom, _CLOSER_ROOM / scales.size)) if scales.size else zoom
        room = scales.room(zoom)
        return trials if zoom == trials.view.zoom else Trials(scales.glance(zoom, room), map), room

    @cached_property
    def _opening(self) -> list[Proposal]:
        trials, room = self._stage
        ranked = self._with([], self._growing("gentle", trials, room), partial(cheap, trials, room))
        if kernels.spread(named("gentle", ranked).kernel) > _LONG and self.may_pay(ranked):
            return self._with(ranked, self._growing("wide", trials, room))
        return ranked

    def _resolved(self, ranked: list[Proposal]) -> list[Proposal]:
        """From ever closer views, until the winner shows its shape."""
        while (
            ranked[0].zoom < self.scales.finest
            and kernels.spread(ranked[0].kernel) <= _RESOLVED
            and self.may_pay(ranked)
        ):
            ranked = self._closer(ranked)
        return ranked

    def may_pay(self, ranked: list[Proposal]) -> bool:
        return self._is_distant(ranked[0].zoom) or self.judge.sees_promise(ranked, self.chance)

    def _is_distant(self, zoom: float) -> bool:
        """Whether a blur may be too small to show from there."""
        return zoom * _CLOSER < self.scales.finest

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
