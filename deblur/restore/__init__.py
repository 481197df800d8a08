"""Deblurring arrays. A photograph goes through `survey`, `search` and `sharpen`, in that order."""

from deblur.restore._api import deblur, deconvolve, estimate_kernel, measure_blur, merge
from deblur.restore._checks import Region, as_box, check_fits, check_settings
from deblur.restore._choice import Choice
from deblur.restore._field import Field, drawn, field_of, in_one_room, single_field
from deblur.restore._flow import Restored, in_stack, restored, shared, with_shared
from deblur.restore._given import as_kernel
from deblur.restore._merging import MOST_FRAMES, Frame, Merged, Unusable, merged_frames
from deblur.restore._meter import Progress
from deblur.restore._paper import PaperProblem
from deblur.restore._preview import in_part, in_small, reduced
from deblur.restore._psfs import Measured, Psf, names_a_psf
from deblur.restore._request import Known, Model, Request, as_known
from deblur.restore._result import Candidate, Deblurred
from deblur.restore._stacks import in_order, projections
from deblur.restore.burst import SURPLUS
from deblur.restore.imaging import (
    Description,
    Voxel,
    as_fields,
    core_count,
    described,
    is_described,
    thread_map,
)
from deblur.restore.search import Ready
from deblur.restore.survey import Box, Photo, best_windows

__all__ = [
    "MOST_FRAMES",
    "SURPLUS",
    "Box",
    "Candidate",
    "Choice",
    "Deblurred",
    "Description",
    "Field",
    "Frame",
    "Known",
    "Measured",
    "Merged",
    "Model",
    "PaperProblem",
    "Photo",
    "Progress",
    "Psf",
    "Ready",
    "Region",
    "Request",
    "Restored",
    "Unusable",
    "Voxel",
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
    "described",
    "drawn",
    "estimate_kernel",
    "field_of",
    "in_one_room",
    "in_order",
    "in_part",
    "in_small",
    "in_stack",
    "is_described",
    "measure_blur",
    "merge",
    "merged_frames",
    "names_a_psf",
    "projections",
    "reduced",
    "restored",
    "shared",
    "single_field",
    "thread_map",
    "with_shared",
]
