"""Running on a Dask cluster, which by itself would wait for ever once its workers are gone."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from typing import Any, ParamSpec, TypeVar

from deblur import InputError

from ._console import say

P = ParamSpec("P")
T = TypeVar("T")
_PATIENCE, _GLANCE = 60, 0.5  # seconds: for a worker to come, and between two looks
_RESUME = "run again with --skip-existing"


class Cluster(Executor):
    """Where the cluster itself fails, every future that is still open gets one `InputError`."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor: Executor = client.get_executor(pure=False)
        self._futures: list[Future[Any]] = []
        self._failure: InputError | None = None
        self._ended = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        def settle(theirs: Future[T]) -> None:
            with contextlib.suppress(InvalidStateError):
                if theirs.cancelled() or self._client.status != "running":
                    self._lose_scheduler()
                elif (error := theirs.exception()) and type(error).__name__ == "KilledWorker":
                    ours.set_exception(error)
                elif error:  # no file raises one, so the task could not even be opened
                    self._fail(
                        f"the cluster cannot run deblur ({type(error).__name__}); install this "
                        "version of it where the scheduler and every worker run"
                    )
                else:
                    ours.set_result(theirs.result())

        ours: Future[T] = Future()
        self._futures.append(ours)
        try:
            self._executor.submit(fn, *args, **kwargs).add_done_callback(settle)
        except Exception:  # Dask raises several types for a closed client
            self._lose_scheduler()
        if self._failure:
            raise self._failure
        return ours

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._ended.set()

    def _watch(self) -> None:
        since = None
        while not self._ended.wait(_GLANCE):
            try:
                staffed = bool(self._client.nthreads())
            except Exception:
                return self._lose_scheduler()
            if staffed or all(future.done() for future in self._futures):
                since = None
            elif since is None:
                since = time.monotonic()
                self._warn(f"the scheduler has no worker; waiting {_PATIENCE} s for one")
            elif time.monotonic() - since > _PATIENCE:
                start = f"start some with `dask worker {self._address}`"
                return self._fail(f"no worker came; {start}, and {_RESUME}")
        return None

    def _warn(self, text: str) -> None:
        say(f"deblur: warning: {self._address}: {text}", error=True)

    def _lose_scheduler(self) -> None:
        self._fail(f"the connection to the scheduler was lost; start it again, and {_RESUME}")

    def _fail(self, message: str) -> None:
        self._failure = self._failure or InputError(f"{self._address}: {message}")
        for future in list(self._futures):
            with contextlib.suppress(InvalidStateError):
                future.set_exception(self._failure)


def _quieten() -> None:
    for name in "distributed", "distributed.client", "tornado", "tornado.application", "asyncio":
        logging.getLogger(name).setLevel(logging.CRITICAL)


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            '--scheduler needs the dask extra; run pip install "dask[distributed]"'
        ) from error
    _quieten()
    try:
        client = Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers there; start one with `dask scheduler`"
        ) from error
    _quieten()  # a new client sets the levels again
    try:
        with Cluster(client, address) as executor:
            yield executor
    finally:
        with contextlib.suppress(OSError):  # a lost scheduler answers no more
            client.close(timeout=2)  # type: ignore[no-untyped-call]
