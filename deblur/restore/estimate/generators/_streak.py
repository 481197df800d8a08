"""The streak of a point of light: of the bright shapes, the one that the others resemble most."""

from deblur._typing import Array
from deblur.restore.estimate.generators._generator import Generator, Setting


class Streak(Generator):
    name, refinement, tries_responses = "streak", ("refine_saturated",), False

    def propose(self, setting: Setting) -> list[Array]:
        best = max(setting.streaks.shapes, key=setting.streaks.support, default=None)
        return [] if best is None else [best]
