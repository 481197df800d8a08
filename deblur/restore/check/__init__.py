"""Whether a blur is removed, which one, and how much of it."""

from deblur.restore.check._decision import (
    Decision as Decision,
    check_estimates as check_estimates,
    room_warnings as room_warnings,
)
from deblur.restore.check._verdict import (
    OVERSHOOT as OVERSHOOT,
    REASONS as REASONS,
    BlurFeatures as BlurFeatures,
    GainFeatures as GainFeatures,
    Verdict as Verdict,
    judge as judge,
)
