"""Deblurring files and folders.

The names in `__all__` are public. The others serve the rest of this project.
"""

from deblur.batch import report as report
from deblur.batch._inspecting import measured as measured
from deblur.batch._many import deblur_files
from deblur.batch._merging import Burst as Burst
from deblur.batch._merging import burst_record as burst_record
from deblur.batch._merging import frame_files as frame_files
from deblur.batch._merging import merge_files as merge_files
from deblur.batch._merging import merge_target as merge_target
from deblur.batch._one import Finished as Finished
from deblur.batch._one import Job as Job
from deblur.batch._one import deblur_file as deblur_file
from deblur.batch._options import SHOWN as SHOWN
from deblur.batch._options import Options as Options
from deblur.batch._options import known_kernel as known_kernel
from deblur.batch._outcome import FIGURES as FIGURES
from deblur.batch._outcome import Outcome
from deblur.batch._outcome import as_record as as_record
from deblur.batch._reference import likeness as likeness
from deblur.batch._reference import originals_for as originals_for

__all__ = ["Outcome", "deblur_files"]
