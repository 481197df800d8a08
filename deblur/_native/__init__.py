"""The compiled code, in the build that suits this CPU. `portable.pyi` documents it.

Set DEBLUR_PORTABLE=1 to use the portable build where AVX2 is available.
"""

import os
from importlib.util import find_spec
from typing import TYPE_CHECKING

from deblur._native import portable

if TYPE_CHECKING:
    native = portable
elif portable.has_avx2() and find_spec(f"{__name__}.avx2") and not os.getenv("DEBLUR_PORTABLE"):
    from deblur._native import avx2 as native
else:
    native = portable

__all__ = ["native"]
