"""Blind deblurring and sparse basis images, by STiBPALM with the SARAH gradient estimator.

The names below are imported when first used, so that `import deblur` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from deblur._api import (
        deblur as deblur,
        deconvolve as deconvolve,
        estimate_kernel as estimate_kernel,
        measure_blur as measure_blur,
        merge as merge,
    )
    from deblur._errors import InputError as InputError
    from deblur._result import Candidate as Candidate, Deblurred as Deblurred
    from deblur.batch import deblur_files as deblur_files
    from deblur.factor import Basis as Basis, SparseNMF as SparseNMF, sparse_nmf as sparse_nmf
    from deblur.restore import Description as Description, Field as Field, Merged as Merged

__version__ = "0.1.0"

_HOMES = {
    "Basis": "factor",
    "Candidate": "_result",
    "Deblurred": "_result",
    "Description": "restore",
    "Field": "restore",
    "InputError": "_errors",
    "Merged": "restore",
    "SparseNMF": "factor",
    "deblur": "_api",
    "deblur_files": "batch",
    "deconvolve": "_api",
    "estimate_kernel": "_api",
    "measure_blur": "_api",
    "merge": "_api",
    "sparse_nmf": "factor",
}
__all__ = [name for name in _HOMES if name != "SparseNMF"]  # which needs an extra


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
