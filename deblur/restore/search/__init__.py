"""Finding the blur: propose, judge, refine."""

from deblur.restore.search._proposals import NO_HISTORY
from deblur.restore.search._search import SMALLEST_SIDE, Finding, Verdict, search

__all__ = ["NO_HISTORY", "SMALLEST_SIDE", "Finding", "Verdict", "search"]
