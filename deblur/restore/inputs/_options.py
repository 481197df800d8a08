"""What a caller may ask for, and the one check that it makes sense, before any long work."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from deblur._errors import InputError
from deblur.optim import DEFAULT_METHOD, check_name
from deblur.restore.arrays import Region
from deblur.restore.inputs._kernel import Voxel
from deblur.restore.inputs._known import Known, as_known

ModelName: TypeAlias = Literal["default", "paper"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """`deblur` documents most of them. They go unchanged from the command to the pipeline."""

    kernel_size: int | None = None
    kernel: Known | None = None
    shared_kernel: bool = False  # several pictures or planes have one blur
    voxel_size: Voxel | None = None
    amount: float | None = None
    candidate: int | None = None
    strength: float = 1.0
    region: Region | None = None
    partial: bool = False
    linear: bool | None = None
    model: ModelName = "default"
    method: str = DEFAULT_METHOD
    printed: bool = False
    seed: int = 0
    threads: int | None = None
    listed: bool = False  # the candidates are wanted, even those of a plainly sharp picture
    shown: int = 0  # so many of them will be drawn, and so will the convergence

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any], **others: Any) -> Self:
        """From those of a function's `locals()` that name an option."""
        names = {each.name for each in fields(cls)} & set(arguments)
        return cls(**{name: arguments[name] for name in names} | others)

    @property
    def uses_paper_model(self) -> bool:
        return self.model == "paper" or self.method != DEFAULT_METHOD or self.printed

    @property
    def is_steered(self) -> bool:
        return self.amount is not None or self.candidate is not None

    @property
    def removes_softness(self) -> bool:
        """A size or a family is the user's word that the picture should be sharper."""
        return self.kernel_size is not None or self.kernel is not None

    def check(self) -> None:
        self._check_values()
        known, region = self.kernel is not None, self.region is not None
        is_family = isinstance(self.kernel, str) and isinstance(as_known(self.kernel)[0], str)
        excluded = {
            "the paper's model has no known or shared kernel, amount or candidate": (
                self.uses_paper_model and (known or self.shared_kernel or self.is_steered)
            ),
            "the paper's model has no region, strength or parts": (
                self.uses_paper_model and (region or self.strength != 1 or self.partial)
            ),
            "partial finds its own kernels, so it has no known or shared one, and no region": (
                self.partial and (known or self.shared_kernel or region)
            ),
            "a known kernel leaves nothing to estimate: no shared kernel, region or candidate": (
                known and (self.shared_kernel or self.candidate or (region and not is_family))
            ),
        }
        for cause in filter(excluded.get, excluded):
            raise InputError(f"{cause}; give only one of them")

    def check_fits(self, shape: Sequence[int]) -> None:
        if self.kernel_size and self.kernel_size > min(shape):
            raise InputError(
                f"a kernel size of {self.kernel_size} is too large for {shape[1]}x{shape[0]} "
                f"pixels; give one of at most {max(3, (min(shape) // 2 - 1) | 1)}"
            )

    def _check_values(self) -> None:
        size, amount, strength = self.kernel_size, self.amount, self.strength
        check_name(self.method)
        if size is not None and not (_is_whole(size, 3) and size % 2):
            near = max(3, int(size) | 1) if isinstance(size, Real) and math.isfinite(size) else 11
            raise InputError(
                f"the kernel size must be an odd whole number from 3, not {size}; try {near}"
            )
        if not (isinstance(strength, Real) and 0.01 <= strength <= 100):
            raise InputError(f"the strength must be from 0.01 to 100, not {strength}; 1 is neutral")
        if not _is_whole(self.seed, 0):
            raise InputError(f"the seed cannot be {self.seed}; give a whole number from 0")
        if self.threads is not None and not _is_whole(self.threads, 1):
            raise InputError(f"there cannot be {self.threads} threads; give a whole number from 1")
        if self.model not in ("default", "paper"):
            raise InputError(f"there is no model {self.model!r}; choose 'default' or 'paper'")
        if amount is not None and not (isinstance(amount, Real) and 0 <= amount <= 1):
            raise InputError(f"the amount cannot be {amount}; give a share from 0 to 1")
        if self.voxel_size is not None and not _is_voxel(self.voxel_size):
            raise InputError(
                f"the voxel size cannot be {self.voxel_size}; give micrometres along z, y and x"
            )
        if self.candidate is not None and not _is_whole(self.candidate, 1):
            raise InputError(f"there is no candidate {self.candidate}; they count from 1")


def _is_whole(number: int, least: int) -> bool:
    return isinstance(number, Integral) and number >= least


def _is_voxel(sides: Voxel) -> bool:
    return np.shape(sides) == (3,) and all(isinstance(n, Real) and 1e-3 < n < 1e3 for n in sides)
