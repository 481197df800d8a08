"""Changes of scale that keep an image and its kernel aligned."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from PIL import Image

from deblur._typing import Array


def resample(
    planes: Array,
    shape: Sequence[int],
    zoom: float,
    offset: Array | float = 0.0,
    outside: Literal["edge", "constant"] = "edge",
) -> Array:
    """Magnify a stack of planes by `zoom`, about the point that lies `offset` from their centre.

    That point becomes the centre of the result. Shrinking filters against aliasing.
    """
    old, half = np.array(planes.shape[1:]), np.array(shape) / zoom / 2
    centre = old / 2 + offset
    margin = int(max(0, *(half - centre), *(centre + half - old)) + max(1, 1 / zoom)) + 1
    (top, left), (bottom, right) = centre + margin - half, centre + margin + half
    padded = np.pad(planes, [(0, 0), (margin, margin), (margin, margin)], outside)
    size, box = (shape[1], shape[0]), (left, top, right, bottom)
    return np.stack(
        [
            np.asarray(Image.fromarray(p).resize(size, Image.Resampling.BILINEAR, box))
            for p in padded
        ]
    )
