"""Keeping the library usable in a child that is forked while another thread is in it."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

T = TypeVar("T")
_changed, _inside = threading.Condition(), list[int]()


def at_fork(**hooks: Callable[[], object]) -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(**hooks)


@contextmanager
def without_forks() -> Iterator[None]:
    """A fork in another thread waits for this, since a lock held here would never be released."""
    with _changed:
        _inside.append(threading.get_ident())
    try:
        yield
    finally:
        with _changed:
            _inside.remove(threading.get_ident())
            _changed.notify_all()


def _wait_for_the_others() -> None:
    _changed.acquire()
    _changed.wait_for(lambda: set(_inside) <= {threading.get_ident()})


at_fork(
    before=_wait_for_the_others, after_in_parent=_changed.release, after_in_child=_changed.release
)


class cached_property(Generic[T]):
    """As that of `functools`, which in Python 3.11 holds one lock for all instances."""

    def __init__(self, function: Callable[[Any], T]) -> None:
        self._function, self.__doc__ = function, function.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value: T = vars(instance).setdefault(self._function.__name__, self._function(instance))
        return value
