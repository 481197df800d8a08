"""Sparse basis images, and the other factorisations of the papers."""

from deblur.factor._basis import Basis, clustering_accuracy
from deblur.factor._fit import factorise, sparse_nmf

__all__ = ["Basis", "clustering_accuracy", "factorise", "sparse_nmf"]
