"""What a blur's removal would make of a picture, in a part or at a smaller size, at little cost."""

import numpy as np

from deblur._typing import Array
from deblur.restore._checks import as_box
from deblur.restore.imaging import Map
from deblur.restore.sharpen import Blur, sharpen
from deblur.restore.survey import Box, Photo, Survey, overlap

_MARGIN = 16  # pixels, beyond the kernel's width


def in_part(photo: Photo, blur: Blur, box: Box, strength: float, each: Map) -> Array:
    """The planes of that box, with all of the change made."""
    step, whole = blur.reduction, as_box(None, photo.shape)
    down, across = around = overlap(box, whole, step * (blur.mosaic.size + _MARGIN))
    mosaic = blur.mosaic.seen_from(down.start / step, across.start / step)
    planes = _sharpened(photo.part(around), blur._replace(mosaic=mosaic), strength, each)
    top, left = box[0].start - down.start, box[1].start - across.start
    return planes[:, top : box[0].stop - down.start, left : box[1].stop - across.start]


def reduced(photo: Photo, factor: int) -> Photo:
    """As bytes, the way that it is drawn."""
    rows, cols = photo.shape
    step = factor * max(1, 200_000 // cols // factor)
    bands = ((slice(top, min(rows, top + step)), slice(0, cols)) for top in range(0, rows, step))
    planes = np.concatenate([photo.shrunk(band, factor)[0] for band in bands], 1)
    return Photo(np.moveaxis(np.rint(255 * planes.clip(0, 1)).astype(np.uint8), 0, 2))


def in_small(small: Photo, blur: Blur, factor: int, strength: float, each: Map) -> Array:
    """The planes of a picture that was `reduced` by that factor."""
    mosaic = blur.mosaic.magnified(blur.reduction / factor).trimmed()
    if mosaic.size == 1:
        return small.planes(as_box(None, small.shape))
    return _sharpened(small, blur._replace(mosaic=mosaic, reduction=1), strength, each)


def _sharpened(photo: Photo, blur: Blur, strength: float, each: Map) -> Array:
    whole = as_box(None, photo.shape)
    image, _ = sharpen(Survey.of((photo, whole)), blur._replace(amount=1), strength, each, float)
    return photo.with_array(image).planes(whole)
