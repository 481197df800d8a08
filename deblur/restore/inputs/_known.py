"""Every form in which a user may give a blur, and the estimate that it stands for."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array
from deblur.restore.inputs._kernel import as_kernel, in_a_square
from deblur.restore.inputs._psfs import Measured, Psf, names_a_psf, psf_named
from deblur.restore.model import BlurEstimate, Description, Family, Field, Poses, parse_description

Known: TypeAlias = ArrayLike | Field | Description | Psf | Mapping[str, Any]


def as_known(kernel: Known) -> tuple[Array | Field | Description | Family | Psf, tuple[str, ...]]:
    """A sound kernel, field or description, and notes on what was done to make it so."""
    if isinstance(kernel, Psf):
        return kernel, ()
    if isinstance(kernel, str) and names_a_psf(kernel):
        return psf_named(kernel), ()
    if isinstance(kernel, str | Description):
        return parse_description(kernel if isinstance(kernel, str) else kernel.text), ()
    if isinstance(kernel, Field | Mapping):
        return Field.from_arrays(kernel.arrays() if isinstance(kernel, Field) else kernel), ()
    if sum(side > 1 for side in np.shape(kernel)) > 2:
        return Measured.of(kernel), ()
    return as_kernel(kernel)


def as_estimate(known: Array | Field | Description, shape: tuple[int, int]) -> BlurEstimate:
    """For a picture of that shape."""
    if not isinstance(known, Field):
        kernel, taps = in_a_square(
            known.kernel() if isinstance(known, Description) else known, shape
        )
        return BlurEstimate(Poses.of(kernel), field=Field.uniform(taps, shape))
    if shape != known.shape:
        raise InputError(
            f"the field is for a picture size of {known.shape[1]}x{known.shape[0]}, not "
            f"{shape[1]}x{shape[0]}; measure one at this size, or save one kernel as .npy"
        )
    return BlurEstimate(Poses.of(known.dominant_kernel()), field=known.trim())
