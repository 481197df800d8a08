"""Sharing independent pieces of work among threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from threadpoolctl import ThreadpoolController

from deblur._forks import at_fork, without_forks

Map: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


def core_count() -> int:
    """The cores that this process may use, or as many as a container's quota keeps busy."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, _quota(Path("/sys/fs/cgroup")) or cores)


def _quota(groups: Path) -> int | None:
    """As the second version of Linux's control groups gives it, or else the first."""
    for names in ["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]:
        with suppress(OSError, ValueError, ZeroDivisionError):  # "max" says that there is none
            time, period = (int(n) for name in names for n in (groups / name).read_text().split())
            return -(-time // period) if time > 0 else None
    return None


@contextmanager
def thread_map(threads: int | None) -> Iterator[Map]:
    """A `map` on that many threads. The pieces never depend on it, so neither do the results.

    Meanwhile BLAS has one thread. Its own wait for each other by spinning, which is very slow on
    a busy machine.
    """
    threads = threads or core_count()
    with _SERIAL_BLAS:
        if threads == 1:
            yield map
            return
        crew = _Crew(threads - 1)
        try:
            yield crew.map
        finally:
            crew.dismiss()


class _Piece(NamedTuple):
    work: Callable[[], Any]
    outcome: Future[Any]
    turn: int  # of its map, among all maps


class _Crew:
    """Helpers for the calling thread, which works too. A piece may start a map of its own.

    A thread that waits for its map takes pieces of that or of later ones. So none is idle while
    there is work within its own, and no piece waits behind a larger one.
    """

    def __init__(self, helpers: int) -> None:
        self._changed, self._turns = threading.Condition(), count()
        self._waiting: list[_Piece] = []
        self._dismissal: Future[None] = Future()
        self._unhired, self._helpers = helpers, list[threading.Thread]()
        self._owner = threading.current_thread()

    def map(self, work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        turn = next(self._turns)
        pieces = deque(_Piece(partial(work, item), Future(), turn) for item in items)
        with self._changed:
            self._waiting += pieces
            self._changed.notify_all()
            while self._unhired and len(self._helpers) < len(self._waiting) - 1:
                self._hire()
        try:
            while pieces:
                self._work_until(pieces[0].outcome, turn)
                yield pieces.popleft().outcome.result()
        finally:
            with self._changed:
                self._waiting = [piece for piece in self._waiting if piece.turn != turn]

    def dismiss(self) -> None:
        with self._changed:
            self._unhired = 0
            self._dismissal.set_result(None)
            self._changed.notify_all()
        for helper in self._helpers:
            helper.join()

    def _hire(self) -> None:
        helper = threading.Thread(target=self._work_until, args=(self._dismissal, 0), daemon=True)
        helper.start()
        self._helpers.append(helper)
        self._unhired -= 1

    def _work_until(self, end: Future[Any], turn: int) -> None:
        while piece := self._next(end, turn):
            try:
                piece.outcome.set_result(piece.work())
            except BaseException as error:
                piece.outcome.set_exception(error)
                if not isinstance(error, Exception) and threading.current_thread() is self._owner:
                    raise  # an interrupt does not wait its turn
            finally:
                with self._changed:
                    self._changed.notify_all()

    def _next(self, end: Future[Any], turn: int) -> _Piece | None:
        with self._changed:
            while not end.done():
                for place, piece in enumerate(self._waiting):
                    if piece.turn >= turn:
                        return self._waiting.pop(place)
                if self._dismissal.done():
                    raise CancelledError
                self._changed.wait()
        return None


class _SerialBlas:
    """The limit is the whole process's, so the first caller sets it and the last one lifts it."""

    def __init__(self) -> None:
        self._lock, self._callers = threading.Lock(), list[int]()

    def __enter__(self) -> None:
        with without_forks(), self._lock:
            if not self._callers:
                self._limit = _libraries().limit(limits=1, user_api="blas")
            self._callers.append(threading.get_ident())

    def __exit__(self, *_: object) -> None:
        with without_forks(), self._lock:
            self._callers.remove(threading.get_ident())
            if not self._callers:
                self._limit.restore_original_limits()

    def forget_other_threads(self) -> None:
        """A forked child has none of them."""
        before, self._callers = (
            self._callers,
            [n for n in self._callers if n == threading.get_ident()],
        )
        if before and not self._callers:
            self._limit.restore_original_limits()


_libraries, _SERIAL_BLAS = cache(ThreadpoolController), _SerialBlas()
at_fork(after_in_child=_SERIAL_BLAS.forget_other_threads)
