"""What a search found at each step, for the logger `deblur.search` at the level DEBUG."""

import logging

from deblur.restore.fitted import chance
from deblur.restore.imaging import kernels
from deblur.restore.search.generators import Candidate
from deblur.restore.search.selection import Decision, Scored, Width

_LOG = logging.getLogger("deblur.search")


def width(found: Width) -> None:
    _LOG.debug("first look: spread %.1f px, chance of blur %.3f", found.spread, chance(found.odds))


def ranking(scored: list[Scored]) -> None:
    for each in scored if _LOG.isEnabledFor(logging.DEBUG) else ():
        _LOG.debug("candidate %s: score %.2f", _described(each.candidate), each.score)


def decision(made: Decision) -> None:
    if not _LOG.isEnabledFor(logging.DEBUG):
        return
    for finalist, gain in zip(made.finalists, made.gains, strict=True):
        _LOG.debug("finalist %s: predicted gain %.2f dB", _described(finalist.candidate), gain)
    figures = made.finalist.candidate.source, made.amount, made.blurred, made.confidence
    _LOG.debug("chose %s: amount %.2f, chance of blur %.3f, confidence %.3f", *figures)


def regions(evidence: float, confidence: float) -> None:
    _LOG.debug("regions: evidence %.2f, confidence %.3f", evidence, confidence)


def _described(one: Candidate) -> str:
    return (
        f"{one.source} (spread {kernels.spread(one.kernel) / one.zoom:.1f} px, zoom {one.zoom:.2f})"
    )
