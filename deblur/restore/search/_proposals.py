"""Cheap and different guesses at a view's blur. Most are wrong, and the judge sorts them out."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array
from deblur.optim import History
from deblur.restore.imaging import Map, kernels
from deblur.restore.search._fitted import recipe
from deblur.restore.search._pyramid import descend
from deblur.restore.search._shapes import best_disk, best_line
from deblur.restore.search._spectrum import Spectrum
from deblur.restore.search._streak import best_streak
from deblur.restore.survey import View

NO_HISTORY = History(np.empty(0), np.empty(0), np.empty(0))
RECIPES = "gentle", "encoded", "wide", "bold"
SHAPES, LAMPS = ("disk", "line"), ("bold", "streak")  # origins


class Proposal(NamedTuple):
    """A kernel at the scale `zoom`. Its `origin` is a recipe, a shape, "streak" or "none"."""

    origin: str
    kernel: Array
    zoom: float
    history: History = NO_HISTORY

    @classmethod
    def none(cls, zoom: float) -> Self:
        return cls("none", kernels.identity(1), zoom)

    def at(self, zoom: float) -> Self:
        if zoom == self.zoom or self.origin == "none":
            return self._replace(zoom=zoom)
        return self._replace(kernel=kernels.magnify(self.kernel, zoom / self.zoom), zoom=zoom)


def shapes(view: View, spectrum: Spectrum, size: int) -> list[Proposal]:
    return [
        Proposal("disk", best_disk(spectrum, size), view.zoom),
        Proposal("line", best_line(spectrum, size), view.zoom),
    ]


def propose(
    view: View, spectrum: Spectrum, size: int, recipes: Iterable[str], seed: int, each: Map
) -> Iterator[Proposal]:
    """Kernels of at most `size`."""

    def grow(name: str) -> Proposal:
        poses, history = descend(view, size, recipe(name), seed, map)
        return Proposal(name, poses.kernel, view.zoom, history)

    grown = each(grow, recipes)
    yield Proposal.none(view.zoom)
    yield from shapes(view, spectrum, size)
    if (streak := best_streak(view, size)) is not None:
        yield Proposal("streak", streak, view.zoom)
    yield from grown
