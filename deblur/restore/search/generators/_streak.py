"""The streak of a point of light: of the bright shapes, the one that the others resemble most."""

from deblur.restore.search.generators._candidate import Candidate, Setting, Source


def streak(setting: Setting) -> list[Candidate]:
    best = max(setting.streaks.shapes, key=setting.streaks.support, default=None)
    return [] if best is None else [setting.candidate(Source.STREAK, best)]
