"""A set of images from a .npy, .npz or .mat file."""

import math
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np

from deblur._errors import InputError
from deblur.io import disk
from deblur.io.sets._arrays import arrays_in
from deblur.io.sets._cache import cache_rows
from deblur.io.sets._collection import Collection, Form, Shape, dense

MATRIX_SUFFIXES = (".npy", ".npz", ".mat")
_DATA_KEYS, _LABEL_KEYS = ("fea", "X", "data", "images"), ("gnd", "Y", "y", "labels", "target")
_ENOUGH = 128  # entries along an axis
_PLAINLY, _SURELY = 1.1, 2  # ratios of differences


def read_matrix(path: Path, form: Form, output: Path) -> Collection:
    """Where the images must be changed, the cache of them lies in or near `output`."""
    with disk.explain_errors(path, "a folder of images, or a .npy, .npz or .mat matrix"):
        warnings: list[str] = []
        arrays, matlab = arrays_in(path, warnings)
        labelled = [arrays[key] for key in _LABEL_KEYS if key in arrays]
        labelled = [
            dense(each) for each in labelled if max(each.shape, default=0) == math.prod(each.shape)
        ]
        data = _images_first(_images_in(arrays), {each.size for each in labelled}, matlab)
        if data.ndim == 2 and data.shape[0] not in {each.size for each in labelled}:
            _check_rows(data, form, warnings)
        data, shape = _as_rows(data, form, matlab)
        count, wanted = data.shape[0], (form.size or shape[:2]) + (3,) * form.colour
        if shape not in (wanted, (*wanted, 1)):
            rows = (form.of(dense(data[i : i + 1]).reshape(shape)).ravel() for i in range(count))
            data = cache_rows(rows, (count, math.prod(wanted)), np.float32, output)
        found = [each for each in labelled if each.size == count]
        labels = list(map(_text, found[0].ravel())) if found else [""] * count
        return Collection(data, wanted, list(map(str, range(count))), labels, warnings=warnings)


def _images_in(arrays: dict[str, Any]) -> Any:
    matrices = {k: a for k, a in arrays.items() if 2 <= a.ndim <= 4 and a.dtype.kind in "buif"}
    several = [key for key, array in matrices.items() if min(array.shape[:3]) > 1] or list(matrices)
    keys = [key for key in _DATA_KEYS if key in matrices][:1] or several
    if len(keys) != 1 or 0 in matrices[keys[0]].shape:
        raise InputError("it has no one matrix of real numbers; save one as `data`, an image a row")
    return matrices[keys[0]]


def _images_first(data: Any, counts: set[int], matlab: bool) -> Any:
    """MATLAB stacks images along the last axis, and Python along the first, in any kind of file.

    The number of labels says which. Failing that, neighbouring images differ more than rows do.
    """
    first, last = (side in counts for side in (data.shape[0], data.shape[-1]))
    if data.ndim == 4:
        is_last = data.shape[3] > 4 or (last and not first and data.shape[2] <= 4)
    elif first == last and matlab and data.ndim == 3 and min(data.shape) > 1:
        corner = np.nan_to_num(data[:_ENOUGH, :_ENOUGH, :_ENOUGH].astype(np.float32))
        along_first, along_last = (np.abs(np.diff(corner, axis=axis)).mean() for axis in (0, 2))
        is_last = along_last > _PLAINLY * along_first
        if not is_last and along_first < _PLAINLY * along_last:
            raise InputError(
                "its images may lie along the first axis or the last; add as many `labels`"
            )
    else:
        is_last = last and not first
    if is_last:
        data = data.T if data.ndim == 2 else np.moveaxis(data, -1, 0)
    if data.shape[3:] > (4,):
        raise InputError(f"its images are {data.shape[1:]}; give them 1 to 4 channels, last")
    return data.tocsr() if hasattr(data, "tocsr") else data


def _check_rows(data: Any, form: Form, warnings: list[str]) -> None:
    """Neighbouring pixels differ less than neighbouring images, which shows a transposed matrix."""
    if min(data.shape) < 2 or (form.size and math.prod(form.size) == data.shape[1]):
        return
    corner = np.nan_to_num(dense(data[: 8 * _ENOUGH, : 8 * _ENOUGH]).astype(np.float32))
    down, across = (np.abs(np.diff(corner, axis=axis)).mean() for axis in (0, 1))
    remedy = "if an image is in each column, transpose it or add as many `labels`"
    fits = form.size and math.prod(form.size) in (data.shape[0], data.shape[0] / 3)
    if fits and down < _PLAINLY * across:
        raise InputError(f"that size fits its columns and not its rows; {remedy}")
    if _SURELY * down < across:
        warnings.append(
            f"each row was taken for an image, though its columns are smoother; {remedy}"
        )


def _as_rows(data: Any, form: Form, matlab: bool) -> tuple[Any, Shape]:
    """In row-major order, with the shape of one."""
    if data.ndim > 2:
        rows = data.reshape(len(data), -1) if data[0].flags.c_contiguous else data
        return rows, data.shape[1:]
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
        text = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
        return unicodedata.normalize("NFC", text.rstrip())
    return str(label).removesuffix(".0")


def _smoothest_shape(data: Any) -> tuple[int, int]:
    """The rows and columns under which each pixel is most like the one below it."""
    pixels, sample = data.shape[1], dense(data[:: max(1, data.shape[0] // 50)]).astype(np.float32)
    np.nan_to_num(sample, copy=False)
    widths = [
        w
        for w in range(2, min(pixels, math.isqrt(4 * pixels) + 1))
        if pixels % w == 0 and pixels / 4 <= w * w
    ]
    squares = [width for width in widths if width * width == pixels]
    width = min(
        squares or widths or [pixels],
        key=lambda w: float(np.abs(sample[:, w:] - sample[:, :-w]).sum()) / max(1, pixels - w),
    )
    return pixels // width, width
