"""A fitted basis on disk: model.npz, and its coefficients as a table."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array, Indices
from deblur.io import _files
from deblur.io._collection import Collection, Shape

FORMAT_VERSION = 1


class Model(NamedTuple):
    """What is stored. The fields are the keys in the file, beside `format_version`."""

    components: Array
    coefficients: Array
    image_shape: Shape
    names: Sequence[str]
    labels: Sequence[str]
    kind: str


def write_model(path: Path, model: Model) -> None:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, format_version=FORMAT_VERSION, **model._asdict())
    _files.write(path, buffer.getvalue())


def read_model(path: Path) -> Model:
    remedy = "give the model.npz that `deblur basis` wrote"
    with _files.reading(path, "a model.npz"), path.open("rb") as file:
        if file.read(2) != b"PK":
            raise InputError(f"it is not a model; {remedy}")
        file.seek(0)
        with np.load(file, allow_pickle=False) as stored:
            if int(stored.get("format_version", 0)) > FORMAT_VERSION:
                raise InputError("a newer version of deblur wrote it; upgrade to read it")
            if missing := [key for key in ("format_version", *Model._fields) if key not in stored]:
                raise InputError(f"it has no {missing[0]}; {remedy}")
            rows, cols = map(int, stored["image_shape"])
            names, labels, kind = (stored[key].tolist() for key in ("names", "labels", "kind"))
            components = stored["components"].astype(np.float32)
            if components.shape[1:] != (rows * cols,) or not np.isfinite(components).all():
                raise InputError(f"its components are damaged; {remedy}")
            return Model(components, stored["coefficients"], (rows, cols), names, labels, kind)


def write_coefficients(
    path: Path, images: Collection, coefficients: Array, clusters: Indices | None
) -> None:
    columns: dict[str, Sequence[object]] = {
        "file": [_as_text(name) for name in images.names],
        "label": [_as_text(label) for label in images.labels],
    }
    if clusters is not None:
        columns["cluster"] = clusters.tolist()
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow([*columns, *(f"c{i + 1}" for i in range(coefficients.shape[1]))])
    for *cells, numbers in zip(*columns.values(), coefficients.tolist(), strict=True):
        table.writerow([*cells, *(f"{number:.7g}" for number in numbers)])
    # Excel needs the byte-order mark to read anything beyond ASCII.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    _files.write(path, text.getvalue().encode(encoding, "backslashreplace"))


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe prevents it."""
    return f"'{cell}" if cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else cell
