"""Sparse basis images, and the other factorisations of the papers.

The names in `__all__` are public. The others serve the rest of this project.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from deblur.factor._basis import Basis, with_components as with_components
from deblur.factor._clusters import clustering_accuracy
from deblur.factor._fit import factorise, sparse_nmf
from deblur.factor._kinds import SIGNED as SIGNED, set_up as set_up
from deblur.factor._matching import nearest as nearest
from deblur.factor._matrix import Matrix as Matrix

if TYPE_CHECKING:
    from deblur.factor._estimator import SparseNMF as SparseNMF

__all__ = ["Basis", "clustering_accuracy", "factorise", "sparse_nmf"]


def __getattr__(name: str) -> object:
    """`SparseNMF` needs scikit-learn, which is an extra and slow to import."""
    if name != "SparseNMF":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}._estimator").SparseNMF
