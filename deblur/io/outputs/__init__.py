"""Which file each result goes to, and what it may replace there."""

from deblur.io.outputs._guard import Guard, Target, write_outputs
from deblur.io.outputs._plan import Plan, pictures_in, plan_outputs, target_for, with_wildcards

__all__ = [
    "Guard",
    "Plan",
    "Target",
    "pictures_in",
    "plan_outputs",
    "target_for",
    "with_wildcards",
    "write_outputs",
]
