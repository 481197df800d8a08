"""The compiled code, in the build that suits this CPU. `portable.pyi` documents it.

Set DEBLUR_PORTABLE=1 to use the portable build whatever the CPU has.
"""

import os
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from deblur._native import portable

BUILDS = [
    name
    for name, pack in [("avx512", 64), ("avx2", 32), ("portable", 16)]
    if pack <= portable.widest_pack() and find_spec(f"{__name__}.{name}")
]
"""Those for float32 that can run here, the fastest first."""


def _for_either_type(name: str, single: Callable[..., Any]) -> Callable[..., Any]:
    """The first argument is a dtype, or has one. float64 has a build of its own, seldom needed."""
    wide = np.dtype(np.float64)

    def call(first: Any, /, *others: Any, **named: Any) -> Any:
        if getattr(first, "dtype", first) == wide:
            return getattr(import_module(f"{__name__}.float64"), name)(first, *others, **named)
        return single(first, *others, **named)

    return call


def _joined(build: str) -> SimpleNamespace:
    members = vars(import_module(f"{__name__}.{build}")).items()
    return SimpleNamespace(**{n: _for_either_type(n, m) if callable(m) else m for n, m in members})


if TYPE_CHECKING:
    native = portable
else:
    native = _joined("portable" if os.getenv("DEBLUR_PORTABLE") else BUILDS[0])

__all__ = ["BUILDS", "native"]
