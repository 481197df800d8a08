"""Finding the blur. `_search.py` has the one pass."""

from deblur.restore.search._context import Context, Variety
from deblur.restore.search._finding import SMALLEST_SIDE, Finding, Verdict
from deblur.restore.search._scales import Scales
from deblur.restore.search._search import search

__all__ = ["SMALLEST_SIDE", "Context", "Finding", "Scales", "Variety", "Verdict", "search"]
