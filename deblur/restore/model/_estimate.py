"""The one value that carries a blur from stage to stage."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from deblur._typing import Array
from deblur.optim import History
from deblur.restore.arrays import kernels
from deblur.restore.fitted import Features
from deblur.restore.model._description import Description, Family
from deblur.restore.model._field import Field
from deblur.restore.model._poses import Poses
from deblur.restore.model._responses import LINEAR, Response

NO_HISTORY = History(np.empty(0), np.empty(0), np.empty(0))


class Source:
    """Where an estimate comes from. Later steps read these traits, and never the name."""

    name = "given"
    refinement: tuple[str, ...] = ("refine",)  # the tables of settings that refine it, if any do
    family: Family | None = None  # if it is a plain shape, which can be used unrefined
    tries_responses = True  # once refined, it may be refined again under another response


@dataclass(frozen=True, eq=False)
class BlurEstimate:
    """A blur of the picture at the scale `zoom`. Each step fills in what it has learnt."""

    poses: Poses
    zoom: float = 1.0
    source: Source = Source()  # noqa: RUF009
    # From refinement:
    start: "BlurEstimate | None" = None
    history: History = NO_HISTORY
    window_disagreement: float = 0.0  # of a rotation with the kernels of single windows
    # From selection:
    features: Features = ()
    score: float = math.nan
    description: Description | None = None  # it stays, though calibration may refine the kernel
    # From calibration, after which a picture can be deconvolved with it:
    field: Field | None = None
    response: Response = LINEAR
    misfit: float = 0.0  # the level of the residual in grey: noise, and the model's own errors

    def __str__(self) -> str:
        spread = kernels.spread(self.kernel) / self.zoom
        return f"{self.source.name} (spread {spread:.1f} px, zoom {self.zoom:.2f})"

    @property
    def kernel(self) -> Array:
        """That of the picture's middle."""
        return self.poses.kernel

    @property
    def is_refined(self) -> bool:
        return bool(self.history.epochs.size)

    @property
    def is_partial(self) -> bool:
        return self.field is not None and self.field.is_partial

    def at(self, zoom: float) -> Self:
        """The same at another scale."""
        if zoom == self.zoom:
            return self
        size = math.ceil((len(self.kernel) + 1) * zoom / self.zoom) | 1
        return replace(self, poses=self.poses.magnify(zoom / self.zoom, size, 0.0, 0), zoom=zoom)
