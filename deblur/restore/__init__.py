"""Deblurring arrays. A photograph goes through `survey`, `search` and `sharpen`, in that order."""

from deblur.restore._api import (
    Deblurred,
    Known,
    Model,
    as_known,
    deblur,
    deconvolve,
    estimate_kernel,
    find_blur,
    with_kernel,
    with_shared,
)
from deblur.restore._checks import Region, as_box, check_fits, check_settings
from deblur.restore._field import Field, drawn, upside_down
from deblur.restore._given import as_kernel
from deblur.restore._paper import PaperProblem
from deblur.restore.imaging import core_count
from deblur.restore.search import Finding
from deblur.restore.survey import Box, Photo, best_windows

__all__ = [
    "Box",
    "Deblurred",
    "Field",
    "Finding",
    "Known",
    "Model",
    "PaperProblem",
    "Photo",
    "Region",
    "as_box",
    "as_kernel",
    "as_known",
    "best_windows",
    "check_fits",
    "check_settings",
    "core_count",
    "deblur",
    "deconvolve",
    "drawn",
    "estimate_kernel",
    "find_blur",
    "upside_down",
    "with_kernel",
    "with_shared",
]
