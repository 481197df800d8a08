"""A fitted basis on disk: model.npz, and its coefficients as a table."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array, Indices
from deblur.io import disk
from deblur.io.sets._collection import Collection, Shape

FORMAT_VERSION = 2  # version 1 has the same keys, and is always grey


class Model(NamedTuple):
    """What is stored. The fields are the keys in the file, beside `format_version`."""

    components: Array
    coefficients: Array
    image_shape: Shape
    names: Sequence[str]
    labels: Sequence[str]
    kind: str


def encode_model(model: Model) -> bytes:
    np.savez_compressed(buffer := io.BytesIO(), format_version=FORMAT_VERSION, **model._asdict())
    return buffer.getvalue()


def read_model(path: Path) -> Model:
    remedy = "give the model.npz that `deblur basis` wrote"
    with disk.explain_errors(path, "a model.npz"), path.open("rb") as file:
        if file.read(2) != b"PK":
            raise InputError(f"it is not a model; {remedy}")
        file.seek(0)
        with np.load(file, allow_pickle=False) as stored:
            if int(stored.get("format_version", 0)) > FORMAT_VERSION:
                raise InputError("a newer version of deblur wrote it; upgrade to read it")
            if missing := [key for key in ("format_version", *Model._fields) if key not in stored]:
                raise InputError(f"it has no {missing[0]}; {remedy}")
            shape = tuple(map(int, stored["image_shape"]))
            names, labels, kind = (stored[key].tolist() for key in ("names", "labels", "kind"))
            components = stored["components"].astype(np.float32)
            sound = len(shape) > 1 and shape[2:] in ((), (3,)) and np.isfinite(components).all()
            if not sound or components.shape[1:] != (math.prod(shape),):
                raise InputError(f"its components are damaged; {remedy}")
            coefficients = stored["coefficients"]
            sound = coefficients.shape == (len(names), len(components)) and coefficients.size
            if not (sound and len(labels) == len(names) and np.isfinite(coefficients).all()):
                raise InputError(f"its coefficients are damaged; {remedy}")
            return Model(components, coefficients, shape, names, labels, kind)


def encode_coefficients(
    images: Collection,
    coefficients: Array,
    clusters: Indices | None,
    matches: Mapping[str, Sequence[str]],
) -> bytes:
    """The columns of the `matches` come last."""
    columns: dict[str, Sequence[object]] = {
        "file": [_as_text(name) for name in images.names],
        "label": [_as_text(label) for label in images.labels],
    }
    if clusters is not None:
        columns["cluster"] = clusters.tolist()
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow([*columns, *(f"c{i + 1}" for i in range(coefficients.shape[1])), *matches])
    for row, (*cells, numbers) in enumerate(zip(*columns.values(), coefficients, strict=True)):
        found = (_as_text(each[row]) for each in matches.values())
        table.writerow([*cells, *(f"{number:.7g}" for number in numbers.tolist()), *found])
    # Excel needs the byte-order mark to read anything beyond ASCII.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    return text.getvalue().encode(encoding, "backslashreplace")


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe prevents it."""
    return f"'{cell}" if cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else cell
