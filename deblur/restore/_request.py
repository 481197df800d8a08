"""What a caller may ask for, and checking that it makes sense before any long work."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array
from deblur.optim import DEFAULT_METHOD
from deblur.restore._checks import Region, check_settings
from deblur.restore._field import Field
from deblur.restore._given import as_kernel
from deblur.restore._psfs import Measured, Psf, names_a_psf, psf_named
from deblur.restore.imaging import Description, Family, Voxel, parsed

Model: TypeAlias = Literal["default", "paper"]
Known: TypeAlias = ArrayLike | Field | Description | Psf | Mapping[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """The arguments of `deblur`, and what only the command asks for."""

    kernel_size: int | None = None
    kernel: Known | None = None
    voxel_size: Voxel | None = None
    amount: float | None = None
    candidate: int | None = None
    strength: float = 1.0
    region: Region | None = None
    partial: bool = False
    linear: bool | None = None
    model: Model = "default"
    method: str = DEFAULT_METHOD
    printed: bool = False
    seed: int = 0
    threads: int | None = None
    listed: bool = False  # the candidates are wanted, even those of a plainly sharp picture
    shown: int = 0  # so many of them will be drawn, and so will the convergence

    @property
    def is_papers(self) -> bool:
        return self.model == "paper" or self.method != DEFAULT_METHOD or self.printed

    @property
    def is_steered(self) -> bool:
        return self.amount is not None or self.candidate is not None

    def check(self) -> None:
        check_settings(self.kernel_size, self.strength, self.seed, self.threads)
        amount, candidate, known = self.amount, self.candidate, self.kernel is not None
        if self.model not in ("default", "paper"):
            raise InputError(f"there is no model {self.model!r}; choose 'default' or 'paper'")
        if amount is not None and not (isinstance(amount, Real) and 0 <= amount <= 1):
            raise InputError(f"the amount cannot be {amount}; give a share from 0 to 1")
        if self.voxel_size is not None and not _is_voxel(self.voxel_size):
            raise InputError(
                f"the voxel size cannot be {self.voxel_size}; give micrometres along z, y and x"
            )
        if candidate is not None and not (isinstance(candidate, Integral) and candidate >= 1):
            raise InputError(f"there is no candidate {candidate}; they count from 1")
        if self.is_papers and (known or self.is_steered):
            raise InputError("the paper's model has no kernel, amount or candidate; leave them out")
        if self.is_papers and (self.region is not None or self.strength != 1 or self.partial):
            raise InputError("the paper's model has no region, strength or parts; leave them out")
        if self.partial and self.region is not None:
            raise InputError(
                "a region has one kernel, and partial finds several; give only one of them"
            )
        if known and (self.partial or candidate is not None):
            raise InputError("a given kernel has no parts or candidates; give only one of them")


def _is_voxel(sides: Voxel) -> bool:
    return np.shape(sides) == (3,) and all(isinstance(n, Real) and 1e-3 < n < 1e3 for n in sides)


def as_known(kernel: Known) -> tuple[Array | Field | Description | Family | Psf, tuple[str, ...]]:
    """A sound kernel, field or description, and notes on what was done to make it so."""
    if isinstance(kernel, Psf):
        return kernel, ()
    if isinstance(kernel, str) and names_a_psf(kernel):
        return psf_named(kernel), ()
    if isinstance(kernel, str | Description):
        return parsed(kernel if isinstance(kernel, str) else kernel.text), ()
    if isinstance(kernel, Field | Mapping):
        return Field.from_arrays(kernel.arrays() if isinstance(kernel, Field) else kernel), ()
    if sum(side > 1 for side in np.shape(kernel)) > 2:
        return Measured.of(kernel), ()
    return as_kernel(kernel)
