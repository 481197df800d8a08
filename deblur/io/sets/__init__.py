"""Sets of images as matrices, and the models that are fitted to them."""

from deblur.io.sets._collection import Collection, Form, Shape
from deblur.io.sets._folder_sets import Watch, read_folder
from deblur.io.sets._matrix_sets import MATRIX_SUFFIXES, read_matrix
from deblur.io.sets._models import Model, encode_coefficients, encode_model, read_model

__all__ = [
    "MATRIX_SUFFIXES",
    "Collection",
    "Form",
    "Model",
    "Shape",
    "Watch",
    "encode_coefficients",
    "encode_model",
    "read_folder",
    "read_matrix",
    "read_model",
]
