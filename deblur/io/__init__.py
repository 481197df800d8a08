"""Files to arrays and back. Private to this project."""

from deblur.io._collection import Collection, Form, Shape
from deblur.io._files import about, check_writable, make_folder, same_file
from deblur.io._files import write as write_bytes
from deblur.io._folder_sets import Watch, read_folder
from deblur.io._formats import NAMES as FORMAT_NAMES
from deblur.io._formats import by_content as format_of_content
from deblur.io._formats import by_suffix as format_of_suffix
from deblur.io._formats import for_output as format_for_output
from deblur.io._guard import Guard
from deblur.io._guard import enter as enter_in_ledger
from deblur.io._images import check_output, read_picture, write_picture
from deblur.io._kernels import check_kernel_name, read_kernel, write_kernel
from deblur.io._matrix_sets import MATRIX_SUFFIXES, read_matrix
from deblur.io._models import Model, read_model, write_coefficients, write_model
from deblur.io._outputs import Plan
from deblur.io._outputs import beside as output_beside
from deblur.io._outputs import expanded as with_wildcards
from deblur.io._outputs import inside as output_inside
from deblur.io._outputs import plan as plan_outputs
from deblur.io._picture import MAX_MEGAPIXELS, Picture

__all__ = [
    "FORMAT_NAMES",
    "MATRIX_SUFFIXES",
    "MAX_MEGAPIXELS",
    "Collection",
    "Form",
    "Guard",
    "Model",
    "Picture",
    "Plan",
    "Shape",
    "Watch",
    "about",
    "check_kernel_name",
    "check_output",
    "check_writable",
    "enter_in_ledger",
    "format_for_output",
    "format_of_content",
    "format_of_suffix",
    "make_folder",
    "output_beside",
    "output_inside",
    "plan_outputs",
    "read_folder",
    "read_kernel",
    "read_matrix",
    "read_model",
    "read_picture",
    "same_file",
    "with_wildcards",
    "write_bytes",
    "write_coefficients",
    "write_kernel",
    "write_model",
    "write_picture",
]
