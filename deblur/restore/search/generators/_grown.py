"""A kernel of any shape, grown by the blind problem from coarse to fine."""

from deblur.restore.search.blind import descend, recipe
from deblur.restore.search.generators._candidate import Candidate, Setting, Source


def grown(source: Source, setting: Setting) -> list[Candidate]:
    """Under the recipe that has the source's name."""
    view = setting.view
    poses, history = descend(view, setting.room, recipe(source), setting.seed, setting.each)
    return [Candidate(source, poses, view.zoom, history)]
