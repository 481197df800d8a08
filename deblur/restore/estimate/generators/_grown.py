"""A kernel of any shape, grown by the blind problem from coarse to fine."""

from deblur._typing import Array
from deblur.restore.estimate.blind import grow_kernel, recipe
from deblur.restore.estimate.generators._generator import Generator, Setting


class Compact(Generator):
    """This and its subclasses each use the table of settings that has their name."""

    name = "compact"

    def propose(self, setting: Setting) -> list[Array]:
        how = recipe(self.name)
        return [grow_kernel(setting.view, setting.room, how, setting.seed, setting.pool)]


class Extended(Compact):
    name = "extended"


class Encoded(Compact):
    name, refinement = "encoded", ("refine", "encoded")


class Saturated(Compact):
    name, refinement, tries_responses = "saturated", ("refine_saturated",), False
