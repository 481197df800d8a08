"""Deblurring files and folders.

The names in `__all__` are public. The others serve the rest of this project.
"""

from deblur.batch._many import deblur_files
from deblur.batch._one import Options as Options
from deblur.batch._one import Outcome
from deblur.batch._one import deblur_file as deblur_file

__all__ = ["Outcome", "deblur_files"]
