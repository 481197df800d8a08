"""Deblurring files and folders.

The names in `__all__` are public. The others serve the rest of this project.
"""

from deblur.batch._many import deblur_files
from deblur.batch._one import Options as Options
from deblur.batch._one import Outcome
from deblur.batch._one import deblur_file as deblur_file
from deblur.batch._reference import check_reference as check_reference
from deblur.batch._reference import likeness as likeness
from deblur.batch._report import Card as Card
from deblur.batch._report import card_for as card_for
from deblur.batch._report import is_report_name as is_report_name
from deblur.batch._report import preview_size as preview_size
from deblur.batch._report import write_report as write_report
from deblur.batch._resumed import with_earlier_work as with_earlier_work

__all__ = ["Outcome", "deblur_files"]
