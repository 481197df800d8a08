"""Mild blur: a Gaussian. It has no dark bands, so it does little harm where it is wrong."""

from deblur.restore.imaging import kernels, shapes
from deblur.restore.search.generators._candidate import Candidate, Setting, Source


def oval(setting: Setting) -> list[Candidate]:
    kernel = shapes.oval(setting.oval * setting.view.zoom**2)
    kernel = kernels.magnify(kernel, 1, min(len(kernel), setting.room))
    return [setting.candidate(Source.OVAL, kernel)]
