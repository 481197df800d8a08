"""What a search hands on."""

import math
from typing import Literal, NamedTuple, TypeAlias

from deblur._typing import Array
from deblur.optim import History
from deblur.restore.imaging import kernels
from deblur.restore.search import _trace
from deblur.restore.search._context import Context
from deblur.restore.search._finishing import calibrated
from deblur.restore.search._scales import SEARCH, Scales
from deblur.restore.search.blind import Poses
from deblur.restore.search.generators import Candidate, Source
from deblur.restore.search.varying import find_regions
from deblur.restore.sharpen import NO_HISTORY, Blur
from deblur.restore.survey import is_flat

Verdict: TypeAlias = Literal["deblurred", "sharp", "flat", "small", "uncertain"]

SMALLEST_SIDE = 24
_SMALLEST_AREA = 48 * 48
REGIONS = 500_000  # pixels in their view


class Finding(NamedTuple):
    """Unless the verdict is "deblurred", there is no blur and the kernel is the identity."""

    verdict: Verdict
    kernel: Array  # at the picture's own scale
    confidence: float | None = None
    blur: Blur | None = None
    history: History = NO_HISTORY
    warnings: tuple[str, ...] = ()


def unusable(scales: Scales) -> Verdict | None:
    """Why no blur could show in the pictures, if that is so."""
    shape, count = scales.survey.shape, len(scales.survey.parts)
    if min(shape) < max(SMALLEST_SIDE, 2 * (scales.size or 0)):
        return "small"
    if math.prod(shape) * count < _SMALLEST_AREA:
        return "small"
    zoom = scales.snapped(scales.survey.zoom_for(SEARCH))
    return "flat" if is_flat(scales.survey.view(zoom, SEARCH)) else None


def unchanged(context: Context, verdict: Verdict, confidence: float | None = None) -> Finding:
    return Finding(verdict, kernels.identity(context.scales.size or 1), confidence)


def accepted(
    context: Context, best: Candidate, blur: Blur, amount: float, confidence: float
) -> Finding:
    kernel, given = kernels.trim(best.at(1).kernel), context.scales.size
    kernel = kernels.magnify(kernel, 1, given) if given else kernel
    size = given or context.scales.room(1, 1.2)
    cramped = len(kernel) >= size and kernels.presses_on_border(kernel)
    warning = f"the blur reaches the border of its {size}x{size} kernel; try a larger kernel size"
    blur = blur._replace(amount=blur.amount * amount)
    return Finding("deblurred", kernel, confidence, blur, best.history, (warning,) * cramped)


def in_regions(context: Context) -> Finding | None:
    view = context.scales.entire(REGIONS)
    if (regions := find_regions(view, context.each)) is None:
        return None
    _trace.regions(regions.evidence, regions.confidence)
    blur = calibrated(context, regions.mosaic, view.zoom)
    dominant = Candidate(Source.DISK, Poses.of(regions.kernel), view.zoom)
    return accepted(context, dominant, blur, 1, regions.confidence)
