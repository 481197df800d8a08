"""Refusing, from its numbers alone, work that this machine cannot hold."""

import math
import os

from deblur._errors import InputError


def check_memory(size: float, what: str, remedy: str) -> None:
    """`size` is the least that it takes, in bytes."""
    if size > (memory := _memory()):
        raise InputError(
            f"{what} would take {size / 1e9:,.0f} GB of memory, and there are "
            f"{memory / 1e9:,.0f}; {remedy}"
        )


def _memory() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return math.inf
