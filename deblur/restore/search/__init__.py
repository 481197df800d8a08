"""Finding the blur."""

from deblur.restore.search._diagnose import (
    NO_HISTORY,
    SMALLEST_SIDE,
    Diagnosis,
    Verdict,
    describe,
    diagnose,
)

__all__ = ["NO_HISTORY", "SMALLEST_SIDE", "Diagnosis", "Verdict", "describe", "diagnose"]
