"""Looking for a camera's roll, once the search for one kernel is over."""

from typing import NamedTuple

import numpy as np

from deblur.optim import History
from deblur.restore.imaging import Map, kernels
from deblur.restore.search._evidence import Evidence, Trials
from deblur.restore.search._fitted import recipe
from deblur.restore.search._judge import case_for_roll
from deblur.restore.search._poses import Poses
from deblur.restore.search._proposals import Proposal
from deblur.restore.search._pyramid import refine
from deblur.restore.search._scales import GLANCE, WHOLE, Scales

_LEAST_SIDE = 200  # pixels: a smaller picture has too little for so many kernels
_PROBE, _RETREAT = 45_000, 3.7  # pixels in the quick test, and the reduction that a new start has
_LONGEST = 0.14  # of the shorter side: poses for a longer shake cost much, and are seldom right
_LEAST_SWEEP, _PROBED_SWEEP = 1.0, 0.35  # pixels, each in its own view
_RATIO = 2.0


class Roll(NamedTuple):
    poses: Poses
    zoom: float
    history: History
    case: Evidence


def hints_at_roll(scales: Scales, single: Proposal, seed: int, each: Map) -> bool:
    """Whether a kernel that serves spreads over several angles when it may. This is quick."""
    view = scales.entire(_PROBE)
    start, room = Poses.of(single.kernel), scales.room(view.zoom, 1.2)
    poses, _ = refine(view, start, single.zoom, room, recipe("roll"), seed, each)
    return poses.sweep(view.whole) > _PROBED_SWEEP


def find_roll(
    scales: Scales, start: Proposal, single: Proposal, seed: int, each: Map
) -> Roll | None:
    """Poses grown from `start`, with their case against `single`. None if they hardly roll."""
    view = scales.entire(GLANCE)
    poses, zoom = Poses.of(start.kernel), view.zoom
    room = min(scales.room(zoom), int(1.3 * _LONGEST * min(view.shape)) | 1)
    poses, history = refine(view, poses, start.zoom, room, recipe("roll"), seed, each, _RETREAT)
    if poses.sweep(view.whole) < _LEAST_SWEEP:
        return None
    first, length = poses.around(view.whole), kernels.length(poses.around(view.whole).max(0))
    for finer in scales.ladder(zoom, length, _RATIO):
        closer = scales.study(finer, length * finer / view.zoom, WHOLE)
        poses, history = refine(
            closer, poses, zoom, scales.room(finer, 1.2), recipe("refine_roll"), seed, each
        )
        zoom = finer
    last = (kernels.magnify(each, view.zoom / zoom) for each in poses.around(closer.whole))
    stability = float(np.mean(list(map(kernels.likeness, first, last))))
    case = case_for_roll(Trials(closer, each), poses.centred(), single.at(zoom), stability)
    return Roll(poses, zoom, history, case)


def can_roll(scales: Scales, start: Proposal) -> bool:
    side = min(scales.survey.shape)
    short = kernels.length(start.kernel) <= _LONGEST * side * start.zoom
    return short and side * scales.finest >= _LEAST_SIDE
