"""Finding the blur: propose, judge, refine."""

from deblur.restore.search._search import SMALLEST_SIDE, Finding, Variety, Verdict, search

__all__ = ["SMALLEST_SIDE", "Finding", "Variety", "Verdict", "search"]
