"""Deblurring arrays. A photograph goes through `survey`, `search` and `sharpen`, in that order."""

from deblur.restore._api import deblur, deconvolve, estimate_kernel, measure_blur
from deblur.restore._checks import Region, as_box, check_fits, check_settings
from deblur.restore._choice import Choice
from deblur.restore._field import Field, drawn, field_of
from deblur.restore._flow import Restored, restored, shared, with_shared
from deblur.restore._given import as_kernel
from deblur.restore._paper import PaperProblem
from deblur.restore._preview import in_part, in_small, reduced
from deblur.restore._request import Known, Model, Request, as_known
from deblur.restore._result import Candidate, Deblurred
from deblur.restore.imaging import Description, as_fields, core_count, is_described, thread_map
from deblur.restore.search import Ready
from deblur.restore.survey import Box, Photo, best_windows

__all__ = [
    "Box",
    "Candidate",
    "Choice",
    "Deblurred",
    "Description",
    "Field",
    "Known",
    "Model",
    "PaperProblem",
    "Photo",
    "Ready",
    "Region",
    "Request",
    "Restored",
    "as_box",
    "as_fields",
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
    "field_of",
    "in_part",
    "in_small",
    "is_described",
    "measure_blur",
    "reduced",
    "restored",
    "shared",
    "thread_map",
    "with_shared",
]
