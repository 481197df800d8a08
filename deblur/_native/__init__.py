"""The compiled code, in the build that suits this CPU. `portable.pyi` documents it.

Set DEBLUR_PORTABLE=1 to use the portable build whatever the CPU has.
"""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from deblur._native import portable

BUILDS = [
    name
    for name, pack in [("avx512", 64), ("avx2", 32), ("portable", 16)]
    if pack <= portable.widest_pack() and find_spec(f"{__name__}.{name}")
]
"""Those that can run here, the fastest first."""

if TYPE_CHECKING or os.getenv("DEBLUR_PORTABLE"):
    native = portable
else:
    native = import_module(f"{__name__}.{BUILDS[0]}")

__all__ = ["BUILDS", "native"]
