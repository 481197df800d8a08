"""Which blur is removed, and whether the result is kept: where, and how much of it."""

from deblur.restore.check._comparison import (
    BLOCK as BLOCK,
    Blocks as Blocks,
    Comparison as Comparison,
)
from deblur.restore.check._decision import (
    Decision as Decision,
    choose_estimate as choose_estimate,
)
from deblur.restore.check._parts import PartFeatures as PartFeatures
from deblur.restore.check._result import (
    Change as Change,
    check_result as check_result,
    decide as decide,
)
from deblur.restore.check._verdict import (
    OVERSHOOT as OVERSHOOT,
    REASONS as REASONS,
    ChangeFeatures as ChangeFeatures,
    CheckFeatures as CheckFeatures,
    Verdict as Verdict,
    judge as judge,
)
