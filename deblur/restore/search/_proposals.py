"""Cheap and different guesses at a view's blur. Most are wrong, and the judge sorts them out."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, Self

from deblur._typing import Array
from deblur.optim import History
from deblur.restore.imaging import Map, kernels
from deblur.restore.search._evidence import Evidence, Trials
from deblur.restore.search._fitted import Recipe, recipe
from deblur.restore.search._poses import Poses
from deblur.restore.search._pyramid import descend, refine
from deblur.restore.search._shapes import best_disk, best_line
from deblur.restore.search._streak import best_streak
from deblur.restore.search._trail import best_trail
from deblur.restore.sharpen import NO_HISTORY
from deblur.restore.survey import View

SHAPES, LAMPS = {"disk": best_disk, "line": best_line}, ("bold", "streak")  # origins
_LEAST_TRAIL = 15  # the room in which a path can show its shape
# One that leaves this many times the bands of no blur is not worth a trial.
_ROUGHER = {"disk": 1.15, "line": 1.05, "streak": 1.55}
_CREDIBLE = 0.6  # a right path's bands correlate by more than this with the picture's, as a rule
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


def named(origin: str, proposals: list[Proposal]) -> Proposal:
    return next(each for each in proposals if each.origin == origin)


def blurs(proposals: list[Proposal]) -> list[Proposal]:
    return [each for each in proposals if each.origin != "none"]


def grown(trials: Trials, size: int, name: str, seed: int, each: Map) -> list[Proposal]:
    """A recipe's kernel, of at most `size`, tried."""
    poses, history = descend(trials.view, size, recipe(name), seed, each)
    return [Proposal(name, poses.kernel, trials.view.zoom, history).tried(trials)]


def shapes(trials: Trials, size: int, names: Iterable[str] = SHAPES) -> list[Proposal]:
    """A disk and a line, tried."""
    zoom = trials.view.zoom
    return _fair(trials, [Proposal(n, SHAPES[n](trials.spectrum, size), zoom) for n in names])


def cheap(trials: Trials, size: int) -> list[Proposal]:
    """No blur, the shapes, and any lamp's streak."""
    zoom, streak = trials.view.zoom, best_streak(trials.view, size)
    streaks = [] if streak is None else _fair(trials, [Proposal("streak", streak, zoom)])
    return [Proposal.none(zoom).tried(trials), *streaks, *shapes(trials, size)]


def _fair(trials: Trials, found: list[Proposal]) -> list[Proposal]:
    """Those that add much to the spectrum's roughness are left untried, and only bear witness."""
    roughness, own = trials.spectrum.roughness, trials.spectrum.own_roughness
    return [
        one.tried(trials) if roughness(one.kernel) < _ROUGHER[one.origin] * own else one
        for one in found
    ]


def paths(trials: Trials, size: int, seed: int) -> list[Proposal]:
    """The path that the spectrum shows, either way round.

    Some path fits any spectrum, and a weak one must not hide a blur that is still small.
    """
    if size < _LEAST_TRAIL:
        return []
    path, fit = best_trail(trials.grey, trials.view.visible, size, seed)
    both = [path, path[::-1, ::-1].copy()] if fit > _CREDIBLE else []
    return [Proposal("trail", one, trials.view.zoom) for one in both]


def followed(trials: Trials, size: int, path: Proposal, seed: int, each: Map) -> Proposal:
    """What the picture's edges make of a path."""
    view, start, how = trials.view, Poses.of(path.kernel), recipe("gentle")
    poses, history = refine(view, start, view.zoom, size, how, seed, each, _TRAIL_RETREAT)
    return Proposal("trail", poses.kernel, view.zoom, history).tried(trials)


def improved(
    start: Proposal, view: View, size: int, seed: int, each: Map, how: Recipe | None = None
) -> Proposal:
    """A proposal refined on a view, and not yet tried there."""
    if how is None:
        how = recipe("refine_lamps" if start.origin in LAMPS else "refine")
        how = replace(how, gamma=recipe("encoded").gamma) if start.origin == "encoded" else how
    poses = Poses.of(start.at(view.zoom).kernel)
    poses, history = refine(view, poses, view.zoom, size, how, seed, each)
    origin = "gentle" if start.origin in SHAPES else start.origin
    return Proposal(origin, poses.kernel, view.zoom, history)
