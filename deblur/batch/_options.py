"""What is done with each file, and where its results go."""

import hashlib
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral
from pathlib import Path
from typing import Any, Self

import numpy as np

from deblur._errors import InputError
from deblur.io import (
    MAX_MEGAPIXELS,
    about,
    check_kernel_name,
    formats,
    is_file,
    read_kernel,
    read_voxel,
)
from deblur.restore import (
    Decision,
    Description,
    Known,
    Measured,
    Options,
    as_known,
    is_description,
    names_a_psf,
)

SHOWN = 3  # candidates in a report
_WITHOUT_EFFECT = "threads", "listed", "shown"


@dataclass(frozen=True, eq=False, kw_only=True)
class FileOptions(Options):
    """The pipeline's options, and those that files add. `deblur_files` documents them."""

    output: str | None = None  # as it was typed, since a last slash names a folder
    save_kernel: Path | None = None
    report: Path | None = None
    reference: Path | None = None
    format: str | None = None
    quality: int | None = None
    max_megapixels: float = MAX_MEGAPIXELS
    skip_existing: bool = False
    overwrite: bool = False
    # These follow from the others.
    kernel_name: str | None = None  # the file or the description that the kernel came from
    kernel_file: Path | None = None
    kernel_notes: tuple[str, ...] = ()  # what was done to that file's kernel
    is_one_of_many: bool = False  # so a size or a reference may not suit it
    shared: Decision | None = None  # the blur that was found in many files or pages
    whole_run: tuple[str, ...] = ()  # the inputs and the output, where they share a kernel
    preview: int = 0  # the size of an HTML report's pictures

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any], **others: Any) -> Self:
        """Paths may be text. A kernel is read here, so a bad one is refused once for all files."""
        given = {**arguments, **others}
        for name in "save_kernel", "report", "reference":
            given[name] = given.get(name) and Path(given[name])
        if given["save_kernel"]:
            check_kernel_name(given["save_kernel"])
        given["output"] = given.get("output") and os.fspath(given["output"])
        return super().from_arguments(given | _read_kernel(given.get("kernel")))

    @property
    def suffix(self) -> str | None:
        return None if self.format is None else formats.suffix_named(self.format)

    def check(self) -> None:
        super().check()
        if self.quality is not None and not (
            isinstance(self.quality, Integral) and 1 <= self.quality <= 100
        ):
            raise InputError(
                f"the quality cannot be {self.quality}; give a whole number from 1 to 100"
            )
        if path := self.save_kernel:
            if self.is_one_of_many and not self.shared_kernel:
                raise InputError(
                    f"{path}: one file cannot describe many pictures; "
                    "give one picture, or ask for a shared kernel"
                )
            if self.is_one_of_many and path.suffix.lower() == ".npz":
                raise InputError(f"{path}: a shared kernel is no field; end the name in .npy")

    def digest(self) -> str:
        """Of all that decides the pixels. It is the same for each file of a run, and of a rerun."""
        names = [each.name for each in fields(Options) if each.name not in _WITHOUT_EFFECT]
        common = self.shared and (self.shared.estimate.kernel, self.shared.amount)
        with np.printoptions(threshold=sys.maxsize):
            text = repr([common, *(getattr(self, name) for name in names)])
        return hashlib.sha256(text.encode()).hexdigest()


def _read_kernel(kernel: Known | os.PathLike[str] | None) -> dict[str, Any]:
    """A file wins over a description."""
    if kernel is None:
        return {}
    if not isinstance(kernel, str | os.PathLike):
        known, notes = as_known(kernel)
        name = known.text if isinstance(known, Description) else None
        return {"kernel": kernel if notes else known, "kernel_name": name}  # outcomes get the notes
    path, text = Path(kernel), os.fspath(kernel)
    if not is_file(path) and (is_description(text) or names_a_psf(text)):
        return {"kernel": as_known(text)[0], "kernel_name": text}
    with about(path):
        values, read = read_kernel(path)
        known, mended = as_known(values)
        known = replace(known, voxel=read_voxel(path)) if isinstance(known, Measured) else known
    names = {"kernel_name": str(path.absolute()), "kernel_file": path}
    return {"kernel": known, "kernel_notes": (*read, *mended), **names}
