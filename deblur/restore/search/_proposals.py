"""Cheap and different guesses at a view's blur. Most are wrong, and the judge sorts them out."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

from deblur._typing import Array
from deblur.optim import History
from deblur.restore.imaging import Map, kernels
from deblur.restore.search._evidence import Evidence, Trials
from deblur.restore.search._fitted import recipe
from deblur.restore.search._poses import Poses
from deblur.restore.search._pyramid import descend, refine
from deblur.restore.search._shapes import best_disk, best_line
from deblur.restore.search._streak import best_streak
from deblur.restore.search._trail import best_trail
from deblur.restore.sharpen import NO_HISTORY

TWINS, OTHERS = ("gentle", "encoded"), ("wide", "bold")  # recipes; twins differ only in their tone
CHEAP = "cheap"
SHAPES, LAMPS = ("disk", "line"), ("bold", "streak")  # origins
_TRAIL_RETREAT = 1.6  # the reduction at which a trail's refinement begins
_NAMED_ORIGINS = "none", "disk", "bold", "streak", "trail"


class Proposal(NamedTuple):
    """A kernel at the scale `zoom`. Its `origin` is a recipe, a shape, or the like of "streak"."""

    origin: str
    kernel: Array
    zoom: float
    history: History = NO_HISTORY
    evidence: Evidence | None = None  # once it has been tried

    @classmethod
    def none(cls, zoom: float) -> Self:
        return cls("none", kernels.identity(1), zoom)

    def at(self, zoom: float) -> Self:
        if zoom == self.zoom or self.origin == "none":
            return self._replace(zoom=zoom)
        return self._replace(kernel=kernels.magnify(self.kernel, zoom / self.zoom), zoom=zoom)

    def tried(self, trials: Trials) -> Self:
        origins = {f"is_{name}": float(self.origin == name) for name in _NAMED_ORIGINS}
        return self._replace(evidence=trials.of_kernel(self.kernel) | origins)


def shapes(trials: Trials, size: int) -> list[Proposal]:
    return [
        Proposal("disk", best_disk(trials.spectrum, size), trials.view.zoom),
        Proposal("line", best_line(trials.spectrum, size), trials.view.zoom),
    ]


def trails(trials: Trials, size: int, seed: int, each: Map) -> list[Proposal]:
    """The path that the spectrum shows, refined either way round, since only edges tell which."""
    view = trials.view

    def refined(kernel: Array) -> list[Proposal]:
        start, how = Poses.of(kernel), recipe(TWINS[0])
        poses, history = refine(view, start, view.zoom, size, how, seed, map, _TRAIL_RETREAT)
        grown = Proposal("trail", poses.kernel, view.zoom, history)
        return [grown.tried(trials), Proposal("trail", kernel, view.zoom).tried(trials)]

    path = best_trail(trials.grey, view.visible, size, seed)
    return [one for pair in each(refined, [path, path[::-1, ::-1].copy()]) for one in pair]


def propose(
    trials: Trials, size: int, names: Sequence[str], seed: int, each: Map
) -> Iterator[list[Proposal]]:
    """Tried kernels of at most `size`: each named recipe's, or the cheap ones."""
    view = trials.view

    def made(name: str) -> list[Proposal]:
        if name != CHEAP:
            poses, history = descend(view, size, recipe(name), seed, map)
            return [Proposal(name, poses.kernel, view.zoom, history).tried(trials)]
        cheap = [Proposal.none(view.zoom), *shapes(trials, size)]
        if (streak := best_streak(view, size)) is not None:
            cheap.append(Proposal("streak", streak, view.zoom))
        return [proposal.tried(trials) for proposal in cheap]

    yield from each(made, names)
