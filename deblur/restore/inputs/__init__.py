"""What users give: the options, kernels and PSFs, and arrays with named axes."""

from deblur.restore.inputs._kernel import Voxel as Voxel
from deblur.restore.inputs._known import (
    Known as Known,
    as_estimate as as_estimate,
    as_known as as_known,
)
from deblur.restore.inputs._options import ModelName as ModelName, Options as Options
from deblur.restore.inputs._psfs import Measured as Measured, Psf as Psf, names_a_psf as names_a_psf
from deblur.restore.inputs._stack import (
    Stack as Stack,
    check_axes as check_axes,
    in_order as in_order,
    mean_kernel as mean_kernel,
)
