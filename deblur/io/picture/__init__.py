"""A picture in memory, the formats that hold one, and finding them in folders."""

from deblur.io.picture import formats
from deblur.io.picture._fitting import fit_to_format
from deblur.io.picture._folders import Listing, is_picture, list_pictures, natural_key
from deblur.io.picture._picture import HEADER, UNDESCRIBED, Part, Picture, Series, Voxel
from deblur.io.picture._pixels import (
    MAX_MEGAPIXELS,
    channels,
    check_size,
    has_alpha,
    in_one_mode,
    widen,
    without_alpha,
)
from deblur.io.picture._sheets import ASSOCIATED, Sheet
from deblur.io.picture.formats import Format

__all__ = [
    "ASSOCIATED",
    "HEADER",
    "MAX_MEGAPIXELS",
    "UNDESCRIBED",
    "Format",
    "Listing",
    "Part",
    "Picture",
    "Series",
    "Sheet",
    "Voxel",
    "channels",
    "check_size",
    "fit_to_format",
    "formats",
    "has_alpha",
    "in_one_mode",
    "is_picture",
    "list_pictures",
    "natural_key",
    "widen",
    "without_alpha",
]
