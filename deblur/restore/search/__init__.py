"""Finding the blur. `_search.py` has the one pass."""

from deblur.restore.search._context import Context, Variety
from deblur.restore.search._family import fitted
from deblur.restore.search._finding import SMALLEST_SIDE, Finding, Ready, Verdict, unusable
from deblur.restore.search._scales import Scales
from deblur.restore.search._search import search
from deblur.restore.search.blind import Weights, kernel_step
from deblur.restore.search.selection import width_of

__all__ = [
    "SMALLEST_SIDE",
    "Context",
    "Finding",
    "Ready",
    "Scales",
    "Variety",
    "Verdict",
    "Weights",
    "fitted",
    "kernel_step",
    "search",
    "unusable",
    "width_of",
]
