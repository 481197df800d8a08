"""A set of images from a .npy, .npz or .mat file."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from deblur._errors import InputError
from deblur.io import _files
from deblur.io._cache import cached
from deblur.io._collection import Collection, Form, Shape, dense

MATRIX_SUFFIXES = (".npy", ".npz", ".mat")
_DATA_KEYS, _LABEL_KEYS = ("fea", "X", "data", "images"), ("gnd", "Y", "y", "labels", "target")


def read_matrix(path: Path, form: Form, output: Path) -> Collection:
    """Where the images must be changed, the cache of them lies beside `output`."""
    with _files.reading(path, "a folder of images, or a .npy, .npz or .mat matrix"):
        warnings: list[str] = []
        arrays, matlab = _arrays(path, warnings)
        data, shape = _as_rows(_images_in(arrays), form, matlab)
        count, wanted = data.shape[0], (form.size or shape[:2]) + (3,) * form.colour
        if shape not in (wanted, (*wanted, 1)):
            rows = (form.of(dense(data[i : i + 1]).reshape(shape)).ravel() for i in range(count))
            data = cached(rows, math.prod(wanted), np.float32, output)
        found = [arrays[key] for key in _LABEL_KEYS if key in arrays and arrays[key].size == count]
        labels = list(map(_text, found[0].ravel())) if found else [""] * count
        return Collection(data, wanted, list(map(str, range(count))), labels, warnings=warnings)


def _images_in(arrays: dict[str, Any]) -> Any:
    matrices = {k: a for k, a in arrays.items() if 2 <= a.ndim <= 4 and a.dtype.kind in "buif"}
    several = [key for key, array in matrices.items() if min(array.shape[:3]) > 1] or list(matrices)
    keys = [key for key in _DATA_KEYS if key in matrices][:1] or several
    if len(keys) != 1 or 0 in matrices[keys[0]].shape:
        raise InputError("it has no one matrix of real numbers; save one as `data`, an image a row")
    if (data := matrices[keys[0]]).shape[3:] > (4,):
        raise InputError(f"its shape is {data.shape}; save it with its 1 to 4 channels last")
    return data


def _as_rows(data: Any, form: Form, matlab: bool) -> tuple[Any, Shape]:
    """In row-major order, with the shape of one."""
    if data.ndim > 2:
        return data.reshape(len(data), -1), data.shape[1:]
    if form.size and math.prod(form.size) * 3 == data.shape[1] and form.colour and not matlab:
        return data, (*form.size, 3)
    if form.size and math.prod(form.size) == data.shape[1]:
        shape = form.size
    else:
        slow, fast = _smoothest_shape(data)
        shape = (fast, slow) if matlab else (slow, fast)
    return data[
        :, np.arange(data.shape[1]).reshape(shape, order="F").ravel()
    ] if matlab else data, shape


def _text(label: Any) -> str:
    """MATLAB wraps each cell in arrays, and pads the rows of a character matrix."""
    while isinstance(label, np.ndarray):
        label = label.flat[0] if label.size else ""
    if isinstance(label, str | bytes):
        return (label.decode(errors="replace") if isinstance(label, bytes) else str(label)).rstrip()
    return str(label).removesuffix(".0")


def _arrays(path: Path, warnings: list[str]) -> tuple[dict[str, Any], bool]:
    """The arrays in a file, and whether MATLAB wrote it."""
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(b"\x93NUMPY"):
        return {"data": np.load(path, mmap_mode="r", allow_pickle=False)}, False
    if head.startswith(b"PK"):
        return _archive(path, warnings), False
    if head.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's 7.3 format is not supported; save it again with -v7")
    if not head.startswith(b"MATLAB") and path.suffix.lower() != ".mat":
        raise InputError(
            "it is not a matrix; give a folder of images, or a .npy, .npz or .mat file"
        )
    from scipy import io

    found: dict[str, Any] = {
        key: value for key, value in io.loadmat(path).items() if not key.startswith("__")
    }
    for key in [key for key in found if hasattr(found[key], "tocsr")]:
        found[key] = dense(found[key]) if key in _LABEL_KEYS else found[key].tocsr()
    return found, True


def _archive(path: Path, warnings: list[str]) -> dict[str, Any]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        if {"format", "shape", "data"} <= set(archive):
            from scipy import sparse

            return {"data": sparse.csr_array(sparse.load_npz(path))}
        found = {}
        for key in archive:
            try:
                found[key] = archive[key]
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                warnings.append(f"`{key}` holds Python objects, and was left out; save it as text")
        return found


def _smoothest_shape(data: Any) -> tuple[int, int]:
    """The rows and columns under which each pixel is most like the one below it."""
    pixels, sample = data.shape[1], dense(data[:: max(1, data.shape[0] // 50)]).astype(np.float32)
    widths = [w for w in range(2, pixels) if pixels % w == 0 and pixels / 4 <= w * w <= 4 * pixels]
    squares = [width for width in widths if width * width == pixels]
    width = min(
        squares or widths or [pixels],
        key=lambda w: float(np.abs(sample[:, w:] - sample[:, :-w]).sum()) / max(1, pixels - w),
    )
    return pixels // width, width
