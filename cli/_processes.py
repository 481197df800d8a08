"""Running a folder's files in local processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from ._console import quieten_decoders
from ._memory import widen_heap

P = ParamSpec("P")
T = TypeVar("T")


class Workers(ThreadPoolExecutor):
    """A process pool in which a dead worker costs only the task it had.

    The standard pool fails every task when one worker dies, so each thread here has a pool of one.
    """

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._pools: dict[int, ProcessPoolExecutor] = {}

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        def in_own_process() -> T:
            try:
                future = self._own_pool().submit(fn, *args, **kwargs)
            except BrokenExecutor:
                self._pools.pop(threading.get_ident()).shutdown()
                future = self._own_pool().submit(fn, *args, **kwargs)
            return future.result()

        return super().submit(in_own_process)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        super().shutdown(wait, cancel_futures=cancel_futures)
        # A pool that is shut down without waiting is never joined, and then races with the exit.
        for pool in list(self._pools.values()) if wait else []:
            pool.shutdown()

    def _own_pool(self) -> ProcessPoolExecutor:
        if threading.get_ident() not in self._pools:
            context = multiprocessing.get_context("spawn")
            self._pools[threading.get_ident()] = ProcessPoolExecutor(1, context, _start_worker)
        return self._pools[threading.get_ident()]


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end when the parent does, even if it is killed."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
    quieten_decoders()
    widen_heap()


@contextmanager
def local(jobs: int) -> Iterator[Executor]:
    with Workers(jobs) as workers:
        try:
            yield workers
        except BaseException:
            workers.shutdown(wait=False, cancel_futures=True)
            for process in multiprocessing.active_children():
                process.kill()
            raise
