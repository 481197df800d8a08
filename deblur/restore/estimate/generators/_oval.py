"""Mild blur: a Gaussian. It has no dark bands, so it does little harm where it is wrong."""

from deblur._typing import Array
from deblur.restore.arrays import kernels, shapes
from deblur.restore.estimate.generators._generator import Generator, Setting


class Oval(Generator):
    name, family, refinement = "oval", "gaussian", ()

    def propose(self, setting: Setting) -> list[Array]:
        kernel = shapes.oval(setting.oval * setting.view.zoom**2)
        return [kernels.magnify(kernel, 1, min(len(kernel), setting.room))]
