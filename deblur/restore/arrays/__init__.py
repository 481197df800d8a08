"""Plain functions of arrays: boxes and tiles, FFT grids, resampling, colours and kernels."""

from deblur.restore.arrays import kernels as kernels, shapes as shapes
from deblur.restore.arrays._boxes import (
    Box as Box,
    Region as Region,
    as_box as as_box,
    overlap as overlap,
    relative_to as relative_to,
    shape_of as shape_of,
)
from deblur.restore.arrays._colour import (
    OPPONENT as OPPONENT,
    from_opponent as from_opponent,
    to_opponent as to_opponent,
)
from deblur.restore.arrays._grid import (
    fast_length as fast_length,
    grid_for as grid_for,
    laplacian as laplacian,
)
from deblur.restore.arrays._pixels import (
    differences as differences,
    dilate as dilate,
    pad_edges as pad_edges,
    quantile as quantile,
)
from deblur.restore.arrays._resample import (
    enlarge as enlarge,
    gaussian as gaussian,
    inpaint as inpaint,
    local_mean as local_mean,
    resample as resample,
    shrink as shrink,
    warp as warp,
)
from deblur.restore.arrays._tiling import (
    Tile as Tile,
    blend as blend,
    split_evenly as split_evenly,
    tiles_of as tiles_of,
)
