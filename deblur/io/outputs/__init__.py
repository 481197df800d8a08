"""Which file each result goes to, and what it may replace there."""

from deblur.io.outputs._guard import Guard
from deblur.io.outputs._kinds import (
    KERNEL,
    PICTURE,
    PLOT_SUFFIXES,
    REPORT,
    REPORT_INCHES,
    Kind,
    results_in,
)
from deblur.io.outputs._plan import (
    Plan,
    Target,
    pictures_in,
    plan_outputs,
    target_for,
    unused_name,
    with_wildcards,
)

__all__ = [
    "KERNEL",
    "PICTURE",
    "PLOT_SUFFIXES",
    "REPORT",
    "REPORT_INCHES",
    "Guard",
    "Kind",
    "Plan",
    "Target",
    "pictures_in",
    "plan_outputs",
    "results_in",
    "target_for",
    "unused_name",
    "with_wildcards",
]
