"""Quantiles. NumPy's own ask for several ranks at once, which its vectorised code cannot find."""

import numpy as np

from deblur._typing import Array


def quantile(values: Array, share: float) -> float:
    """As `np.quantile`, for finite values."""
    below, part = divmod(share * (values.size - 1), 1)
    ranked, rank = np.partition(values, int(below), None), int(below)
    low = float(ranked[rank])
    return low + part * (float(ranked[rank + 1 :].min()) - low) if part else low
