"""The sources of candidate kernels. Each is cheap and often wrong, and they fail differently."""

from deblur.restore.estimate.generators._cepstral import Trajectory
from deblur.restore.estimate.generators._disk import Disk
from deblur.restore.estimate.generators._generator import Generator as Generator, Setting as Setting
from deblur.restore.estimate.generators._grown import Compact, Encoded, Extended, Saturated
from deblur.restore.estimate.generators._line import Line, best_line as best_line
from deblur.restore.estimate.generators._oval import Oval
from deblur.restore.estimate.generators._streak import Streak
from deblur.restore.estimate.generators._trajectories import (
    Trajectories as Trajectories,
    race as race,
    random_trajectories as random_trajectories,
    trace as trace,
)

# The slowest first, so that threads end together.
GENERATORS = (
    Trajectory(),
    Extended(),
    Compact(),
    Encoded(),
    Saturated(),
    Streak(),
    Disk(),
    Line(),
    Oval(),
)
