"""Progress that moves evenly, though it is not known how long a search will take."""

import threading
from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[float], object]

_USUAL, _LEAST = 11.0, 2.0  # of a search's work: all of it, and what is always still to come


def no_progress(share: float) -> None:
    """For a caller who does not ask."""


def portion(progress: Progress, number: int, count: int) -> Progress:
    """The progress of one of so many equal pieces of work, which are done in turn."""
    return lambda share: progress((number + share) / count)


class Meter:
    """Any thread may report work, but only the first calls back. A unit is about 0.15 seconds.

    `pixels` is how many the deconvolution will have.
    """

    def __init__(self, progress: Progress, pixels: float = 0) -> None:
        self._progress, self._owner, self._lock = progress, threading.get_ident(), threading.Lock()
        self._last = min(pixels / 160_000, 1.2 + pixels / 290_000)  # small ones take more steps
        self._left, self._done = _USUAL, 0.0
        self._searched: float | None = None

    def add_search_work(self, work: float) -> None:
        """Some work of the search is done. It takes its share of what is left."""
        with self._lock:
            self._left = max(self._left - work, _LEAST)
            self._done += (1 - self._done) * work / (work + self._left + self._last)
        self._report()

    def advance(self, share: float) -> None:
        """That share of all that follows the search is done."""
        with self._lock:
            start = self._searched = self._done if self._searched is None else self._searched
            self._done = max(self._done, start * (1 - share) + share)
        self._report()

    def _report(self) -> None:
        if threading.get_ident() == self._owner:
            self._progress(self._done)
