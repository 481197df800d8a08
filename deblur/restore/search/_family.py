"""Fitting the numbers of a blur whose shape the user has named."""

from dataclasses import replace

import numpy as np

from deblur.restore.imaging import Description, Family, by_moments, fast_length, kernels, rounded
from deblur.restore.search._candidates import generated
from deblur.restore.search._context import Context
from deblur.restore.search._finalists import examined_together, refined_best
from deblur.restore.search.blind import Poses
from deblur.restore.search.generators import Candidate, Source
from deblur.restore.search.selection import Finalist, Width, decided, ranked
from deblur.restore.survey import Sharpness

_SOURCES = {"motion": Source.LINE, "disk": Source.DISK, "gaussian": Source.OVAL}
_FINEST = 0.3  # cycles a pixel: an estimated kernel says little beyond


def fitted(context: Context, family: Family) -> Description:
    """The best of the family's own candidate, and of its members nearest to the refined kernels."""
    width, source = Width.of(Sharpness.of(context.scales.survey)), _SOURCES[family]
    ranking = ranked(*generated(context, width))
    own = next(each for each in ranking if each.candidate.source is source)
    starts = own.candidate, *(each.candidate for each in refined_best(context, ranking))
    members = [_nearest(family, each) for each in starts]
    finalists = [
        Finalist(Candidate(source, Poses.of(each.kernel()), 1), own, is_refined=False)
        for each in members
    ]
    features = examined_together(context, finalists, ranking, width, 0)
    return members[int(np.argmax(decided(finalists, features, width).gains))]


def _nearest(family: Family, one: Candidate) -> Description:
    """By the magnitudes of their spectra, which no shift changes."""
    from scipy.optimize import minimize

    kernel = kernels.trim(one.kernel)
    start, side = by_moments(family, kernel), fast_length(4 * len(kernel) + 16, 2)
    seen = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)) < _FINEST
    wanted = np.abs(np.fft.rfft2(kernel, (side, side)))[seen]

    def member(step: list[float]) -> Description:
        angle = None if start.angle is None else start.angle + 30 * step[1]
        return replace(start, size=start.size * 2 ** float(np.tanh(step[0])), angle=angle)

    def error(step: list[float]) -> float:
        ours = np.abs(np.fft.rfft2(member(step).kernel(), (side, side)))[seen]
        return float(np.square(ours - wanted).sum())

    options = {"initial_simplex": [[0, 0], [-0.15, 0], [0, 0.1]], "xatol": 2e-3, "fatol": np.inf}
    best = member(minimize(error, [0, 0], method="Nelder-Mead", options=options).x.tolist())  # type: ignore[call-overload]
    return rounded(replace(best, size=best.size / one.zoom))
