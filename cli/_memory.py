"""Sparing a first run its page faults, which can be a twentieth of its time.

This changes the allocator for the whole process, so the library never does it.
"""

import numpy as np

_BLOCK = 30 << 20  # bytes: glibc maps a larger one afresh every time


def widen_heap() -> None:
    """No page is touched, so it costs nothing where it does not help.

    Once so large a block is freed, glibc keeps smaller ones on its heap. The next ones lie there,
    and NumPy asks for huge pages under them, which later arrays inherit.
    """
    np.empty(_BLOCK, np.uint8)
    [np.empty(_BLOCK - (2 << 20), np.uint8) for _ in range(2)]
