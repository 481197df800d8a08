"""What every stage works with: FFT grids, patches, colours, kernels, resampling and threads."""

from deblur._threads import Map, core_count, thread_map
from deblur.restore.imaging import kernels, shapes
from deblur.restore.imaging._blurring import Blurring
from deblur.restore.imaging._colour import OPPONENT, from_opponent, to_opponent
from deblur.restore.imaging._described import (
    Description,
    Family,
    as_fields,
    by_moments,
    described,
    is_described,
    parsed,
    rounded,
)
from deblur.restore.imaging._grid import (
    differences,
    dilated,
    drawn_out,
    fast_length,
    filtered,
    grid_for,
    laplacian,
)
from deblur.restore.imaging._mosaic import Mosaic
from deblur.restore.imaging._patches import Patches, tile
from deblur.restore.imaging._priors import Prior
from deblur.restore.imaging._ranks import quantile
from deblur.restore.imaging._resample import (
    Voxel,
    enlarge,
    gaussian,
    healed,
    local_mean,
    resample,
    shrink,
    warped,
)
from deblur.restore.imaging._tiling import Tile, tiles_of

__all__ = [
    "OPPONENT",
    "Blurring",
    "Description",
    "Family",
    "Map",
    "Mosaic",
    "Patches",
    "Prior",
    "Tile",
    "Voxel",
    "as_fields",
    "by_moments",
    "core_count",
    "described",
    "differences",
    "dilated",
    "drawn_out",
    "enlarge",
    "fast_length",
    "filtered",
    "from_opponent",
    "gaussian",
    "grid_for",
    "healed",
    "is_described",
    "kernels",
    "laplacian",
    "local_mean",
    "parsed",
    "quantile",
    "resample",
    "rounded",
    "shapes",
    "shrink",
    "thread_map",
    "tile",
    "tiles_of",
    "to_opponent",
    "warped",
]
