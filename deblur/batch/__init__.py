"""Deblurring files and folders.

The names in `__all__` are public. The others serve the rest of this project.
"""

from deblur._threads import core_count as core_count
from deblur.batch import report as report
from deblur.batch._inspecting import inspect_files as inspect_files
from deblur.batch._job import run_job as run_job
from deblur.batch._many import deblur_files, run_files as run_files
from deblur.batch._merging import (
    Burst as Burst,
    burst_record as burst_record,
    frame_files as frame_files,
    merge_files as merge_files,
    merge_target as merge_target,
)
from deblur.batch._one import Job as Job
from deblur.batch._options import SHOWN as SHOWN, FileOptions as FileOptions
from deblur.batch._outcome import FIGURES as FIGURES, Outcome, as_record as as_record
from deblur.batch._reference import likeness as likeness, originals_for as originals_for

__all__ = ["Outcome", "deblur_files"]
