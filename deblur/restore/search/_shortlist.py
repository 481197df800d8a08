"""Which proposals are made, and at which scales. Dearer ones come only while there is doubt."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import NamedTuple, TypeAlias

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

_Job: TypeAlias = Callable[[], list[Proposal]]

_RESOLVED = 4.5  # pixels: a kernel with less spread is too small for its view to show its shape
_CLOSER, _CLOSEST = 2.4, 4.0  # the least and the most by which the next view is closer
_CLOSER_ROOM = 41  # for what such a kernel becomes
_LONG = 5.0  # a spread: so long a trail may have parts that `gentle` cannot reach
_LIT = 1e-4  # the share of clipped pixels from which a picture may have lamps


class Shortlist(NamedTuple):
    """The proposals that are enough for most pictures. Each list has its best first."""

    ranked: list[Proposal]  # on the closest view that was needed
    opening: list[Proposal]  # on the first view, which `trials` are of
    trials: Trials
    chance: float  # that of the first look

    @property
    def went_closer(self) -> bool:
        """If so, more proposals may find another blur, but no witness to this one."""
        return self.ranked is not self.opening


@dataclass(frozen=True, eq=False)
class Canvass:
    scales: Scales
    seed: int
    each: Map
    progress: Callable[[float], object]
    judge: Judge
    _seen: dict[float, tuple[Trials, list[Proposal]]] = field(default_factory=dict, init=False)

    def chance(self, glance: Trials) -> float:
        """That a search pays. It errs high, so below a half none is needed."""
        scales, zoom = self.scales, glance.view.zoom
        if (chance := self.judge.glance(glance)) < 0.5 and self._is_distant(zoom):
            near = scales.glance(scales.snapped(zoom * _CLOSEST), _CLOSER_ROOM)
            chance = self.judge.glance(Trials(near, map))
        return chance

    def first(self, trials: Trials, chance: float) -> Shortlist | None:
        """None if the proposals show no promise."""
        scales, zoom = self.scales, trials.view.zoom
        zoom = scales.snapped(max(zoom, _CLOSER_ROOM / scales.size)) if scales.size else zoom
        room = scales.room(zoom)
        trials = trials if zoom == trials.view.zoom else Trials(scales.glance(zoom, room), map)
        own = self._with([], self._growing("gentle", trials, room), partial(cheap, trials, room))
        is_long = kernels.spread(named("gentle", own).kernel) > _LONG
        if is_long and self._edges_tell(own) and self._may_pay(own, chance):
            own = self._with(own, self._growing("wide", trials, room))
        ranked = self._resolved(own, chance)
        return Shortlist(ranked, own, trials, chance) if self._may_pay(ranked, chance) else None

    def second(self, first: Shortlist, hopeful: bool) -> list[Proposal]:
        """With the dearer ones too, and last those that only bear witness to others.

        If the first winner has no hope, only lamps can have misled it: their streaks look sharp.
        """
        before = first.opening
        has_streak = any(each.origin == "streak" and each.evidence for each in before)
        lamps = ["bold"] * bool(first.trials.view.clipped().mean() > _LIT)
        if hopeful:
            found, trails = self._dearer(first, ["encoded"] * self._edges_tell(before) + lamps)
        else:
            found, trails = self._joined(*self._recipes(first.trials, lamps * has_streak)), []
        ranked = self.judge.rank(before + found)
        if not self.judge.are_alike(ranked[0], before[0]):
            closer = self._resolved(ranked, first.chance)
            return ranked + trails if closer is ranked else closer
        if first.went_closer:
            return first.ranked
        # The winner that has been refined already keeps its place.
        return [before[0], *(each for each in ranked if each is not before[0]), *trails]

    def _dearer(self, first: Shortlist, names: list[str]) -> tuple[list[Proposal], list[Proposal]]:
        """New proposals, and paths. As they are, those are flattered by the bands that they fit."""
        trials, room = first.trials, self.scales.room(first.trials.view.zoom)
        jobs, trace = self._recipes(trials, names), partial(paths, trials, room, self.seed)
        rival = next(each for each in first.opening if each.origin != "wide")
        if self.judge.sees_bands(rival):
            *found, trails = self._all(*jobs, trace)
            if trails:
                found += self._all(partial(self._followed, trails, trials, room, rival))
            return list(chain(*found)), trails
        others = self._joined(*jobs)
        enough = first.went_closer or self.judge.bears_out(first.opening[0], others)
        return others, [] if enough else self._joined(trace)

    def _resolved(self, ranked: list[Proposal], chance: float) -> list[Proposal]:
        """From ever closer views, until the winner shows its shape."""
        while (
            ranked[0].zoom < self.scales.finest
            and kernels.spread(ranked[0].kernel) <= _RESOLVED
            and self._may_pay(ranked, chance)
        ):
            ranked = self._closer(ranked)
        return ranked

    def _edges_tell(self, ranked: list[Proposal]) -> bool:
        """Where a streak or a shape is far ahead of `gentle`, its kin do no better."""
        return self.judge.is_near(named("gentle", ranked), ranked[0])

    def _may_pay(self, ranked: list[Proposal], chance: float) -> bool:
        return self._is_distant(ranked[0].zoom) or self.judge.sees_promise(ranked, chance)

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
        """The best so far refined, against fewer new ones. Those are made once for a view."""
        scales, step = self.scales, _RESOLVED / (kernels.spread(ranked[0].kernel) + 1e-9)
        zoom = scales.snapped(ranked[0].zoom * min(max(step, _CLOSER), _CLOSEST))
        room = min(_CLOSER_ROOM, scales.room(zoom))
        trials, known = self._seen.get(zoom) or (Trials(scales.glance(zoom, room), map), [])
        best = next(each for each in ranked if each.origin not in (*SHAPES, "none"))

        def carried() -> list[Proposal]:
            size = scales.room(zoom, 1.2)
            return [improved(best, trials.view, size, self.seed, self.each).tried(trials)]

        if known:
            return self._with(known, carried)
        jobs = self._growing("gentle", trials, room), partial(cheap, trials, room), carried
        gentle, simple, own = self._all(*jobs)
        self._seen[zoom] = trials, gentle + simple
        return self.judge.rank(gentle + simple + own)

    def _growing(self, name: str, trials: Trials, room: int) -> _Job:
        return partial(grown, trials, room, name, self.seed, self.each)

    def _recipes(self, trials: Trials, names: list[str]) -> list[_Job]:
        return [self._growing(name, trials, self.scales.room(trials.view.zoom)) for name in names]

    def _with(self, tried: list[Proposal], *jobs: _Job) -> list[Proposal]:
        return self.judge.rank(tried + self._joined(*jobs))

    def _joined(self, *jobs: _Job) -> list[Proposal]:
        return list(chain(*self._all(*jobs)))

    def _all(self, *jobs: _Job) -> list[list[Proposal]]:
        def done(job: _Job) -> list[Proposal]:
            found = job()
            self.progress(0.8)
            return found

        return list(self.each(done, jobs))
