"""What a blur's removal would make of a picture, in a part or at a smaller size, at little cost."""

from dataclasses import replace

import numpy as np

from deblur._threads import Map
from deblur._typing import Array
from deblur.restore import (
    BlurEstimate,
    Box,
    Photo,
    deconvolve_picture,
    measure_pictures,
    overlap,
    relative_to,
    shape_of,
)

_MARGIN = 16  # pixels, beyond the kernel's width


def in_part(photo: Photo, estimate: BlurEstimate, box: Box, strength: float, pool: Map) -> Array:
    """The planes of that box, with all of the change made."""
    field = estimate.field
    assert field is not None
    around = overlap(box, photo.whole, field.reduction * (field.size + _MARGIN))
    part = replace(estimate, field=field.crop([side.start for side in around], shape_of(around)))
    return _deconvolve(photo.part(around), part, strength, pool)[:, *relative_to(box, around)]


def reduce_photo(photo: Photo, factor: int) -> Photo:
    """As bytes, the way that it is drawn."""
    rows, cols = photo.shape
    step = factor * max(1, 200_000 // cols // factor)
    bands = ((slice(top, min(rows, top + step)), slice(0, cols)) for top in range(0, rows, step))
    planes = np.concatenate([photo.block_means(band, factor)[0] for band in bands], 1)
    return Photo(np.moveaxis(np.rint(255 * planes.clip(0, 1)).astype(np.uint8), 0, 2))


def in_small(
    small: Photo, estimate: BlurEstimate, factor: int, strength: float, pool: Map
) -> Array:
    """The planes of a picture that `reduce_photo` has made that many times smaller."""
    assert estimate.field is not None
    field = estimate.field.rescale(1 / factor).trim()
    if field.size == 1:
        return small.planes(small.whole)
    return _deconvolve(small, replace(estimate, field=field), strength, pool)


def _deconvolve(photo: Photo, estimate: BlurEstimate, strength: float, pool: Map) -> Array:
    image, _ = deconvolve_picture(measure_pictures([photo]), estimate, 1, strength, pool)
    return photo.with_array(image).planes(photo.whole)
