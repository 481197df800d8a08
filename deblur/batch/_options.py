"""What is done with each file."""

import hashlib
import os
import sys
from dataclasses import dataclass, fields, replace
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur.io import MAX_MEGAPIXELS, about, is_file, read_kernel, read_voxel
from deblur.restore import (
    Choice,
    Description,
    Known,
    Measured,
    Request,
    as_known,
    is_described,
    names_a_psf,
)

SHOWN = 3  # candidates in a report
_WITHOUT_EFFECT = "threads", "listed", "shown"


@dataclass(frozen=True, eq=False, kw_only=True)
class Options(Request):
    """A request, and what files add to it."""

    shared_kernel: bool = False  # among its pages
    shared: Choice | None = None  # the blur that was found in them, or in many files
    quality: int | None = None
    max_megapixels: float = MAX_MEGAPIXELS
    lenient: bool = False  # it is one of many, so a size or a reference may not suit it
    kernel_name: str | None = None  # the file or the description that the kernel came from
    whole_run: tuple[str, ...] = ()  # the inputs and the output, where they share a kernel

    def check(self) -> None:
        super().check()
        if self.quality is not None and not (
            isinstance(self.quality, Integral) and 1 <= self.quality <= 100
        ):
            raise InputError(
                f"the quality cannot be {self.quality}; give a whole number from 1 to 100"
            )

    def digest(self) -> str:
        """Of all that decides the pixels. It is the same for each file of a run, and of a rerun."""
        names = [each.name for each in fields(Request) if each.name not in _WITHOUT_EFFECT]
        common = self.shared and (self.shared.kernel, self.shared.amount)
        with np.printoptions(threshold=sys.maxsize):
            text = repr([common, *(getattr(self, name) for name in names)])
        return hashlib.sha256(text.encode()).hexdigest()


class Given(NamedTuple):
    """A kernel, the file that it came from, its name in a command, and what was done to it."""

    kernel: Known | None = None
    file: Path | None = None
    name: str | None = None
    notes: tuple[str, ...] = ()


def known_kernel(kernel: Known | os.PathLike[str] | None) -> Given:
    """A bad one is refused once, and not for each file. A file wins over a description."""
    if kernel is None:
        return Given()
    if isinstance(kernel, str | os.PathLike):
        path, text = Path(kernel), os.fspath(kernel)
        if is_file(path) or not (is_described(text) or names_a_psf(text)):
            with about(path):
                values, read = read_kernel(path)
                known, mended = as_known(values)
                if isinstance(known, Measured):
                    known = replace(known, voxel=read_voxel(path))
            return Given(known, path, str(path.absolute()), (*read, *mended))
        return Given(as_known(text)[0], name=text)
    known, notes = as_known(kernel)
    name = known.text if isinstance(known, Description) else None
    return Given(kernel if notes else known, name=name)  # so that each outcome has the notes
