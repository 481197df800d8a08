"""A set of images as a matrix: from a folder, or from a .npy, .npz or .mat file."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io import _files, _formats
from deblur.io._folders import list_pictures
from deblur.io._images import read_picture
from deblur.io._picture import without_alpha

Shape = tuple[int, int]
MATRIX_SUFFIXES = (".npy", ".npz", ".mat")
_DATA_KEYS, _LABEL_KEYS = ("fea", "X", "data", "images"), ("gnd", "Y", "y", "labels", "target")
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


@dataclass
class Collection:
    """A row of `data` for each image, upright and in row-major order.

    `skipped` holds the pictures left out, with reasons; `strays` counts the other files.
    """

    data: Pixels
    shape: Shape
    names: list[str]
    labels: list[str]
    skipped: list[tuple[str, str]] = field(default_factory=list)
    strays: int = 0


def read_collection(
    path: Path, size: Shape | None = None, ignore: Path | None = None
) -> Collection:
    """`size` resizes every image. `ignore` is a subfolder to leave out."""
    if path.is_dir():
        return _from_folder(path, size, ignore)
    with _files.reading(path, "a folder of images, or a .npy, .npz or .mat matrix"):
        return _from_matrix(path, size)


def _from_folder(folder: Path, size: Shape | None, ignore: Path | None) -> Collection:
    listing = list_pictures(folder, lambda each: bool(ignore and _files.same_file(each, ignore)))
    images, skipped = {}, []
    for path in listing.pictures:
        name = path.relative_to(folder).as_posix()
        try:
            image = _grey(read_picture(path).pages[0])
        except InputError as error:
            skipped.append((name, str(error).removeprefix(f"{path}: ")))
        else:
            images[name] = _resized(image, size)
    if not images:
        raise InputError(f"{folder}: it holds no readable pictures; add {_formats.NAMES} files")
    (shape, count), *_ = Counter(image.shape for image in images.values()).most_common()
    if count <= len(images) / 2:
        raise InputError(
            f"{folder}: its pictures have many sizes; resize them with --size {shape[0]}x{shape[1]}"
        )
    names = [name for name, image in images.items() if image.shape == shape]
    skipped += [
        (
            name,
            f"it is {image.shape[0]}x{image.shape[1]}, not {shape[0]}x{shape[1]}; --size resizes",
        )
        for name, image in images.items()
        if image.shape != shape
    ]
    data = np.empty((len(names), shape[0] * shape[1]), np.float32)
    for row, name in zip(data, names, strict=True):
        row[:] = _unit_range(images.pop(name)).ravel()
    labels = [name.rpartition("/")[0] for name in names]
    return Collection(data, (shape[0], shape[1]), names, labels, skipped, len(listing.others))


def _grey(page: Pixels) -> Pixels:
    page = without_alpha(page)
    if page.ndim == 2:
        return page
    return page[..., 0].copy() if (page == page[..., :1]).all() else _unit_range(page) @ _LUMA


def _unit_range(image: Pixels) -> Pixels:
    white = np.iinfo(image.dtype).max if image.dtype.kind in "ui" else 1
    return image.astype(np.float32) / np.float32(white)


def _resized(image: Pixels, size: Shape | None) -> Pixels:
    if size is None or image.shape == size:
        return image
    return np.asarray(
        Image.fromarray(_unit_range(image)).resize(size[::-1], Image.Resampling.BILINEAR)
    )


def _from_matrix(path: Path, size: Shape | None) -> Collection:
    arrays, matlab = _arrays(path)
    matrices = {k: a for k, a in arrays.items() if a.ndim in (2, 3) and a.dtype.kind in "buif"}
    several = [key for key, array in matrices.items() if min(array.shape) > 1] or list(matrices)
    keys = [key for key in _DATA_KEYS if key in matrices][:1] or several
    if len(keys) != 1 or not matrices[keys[0]].size:
        raise InputError("it has no one matrix of real numbers; save one as `data`, an image a row")
    data = matrices[keys[0]]
    count = len(data)
    if data.ndim == 3:
        shape, data = (data.shape[1], data.shape[2]), data.reshape(count, -1)
    elif size and size[0] * size[1] == data.shape[1]:
        shape = size
    else:
        slow, fast = _smoothest_shape(data)
        shape = (fast, slow) if matlab else (slow, fast)
    if matlab and matrices[keys[0]].ndim == 2:
        data = data.reshape(count, shape[1], shape[0]).swapaxes(1, 2).reshape(count, -1)
    if size and size != shape:
        rows = (_resized(row.reshape(shape).astype(np.float32), size).ravel() for row in data)
        data, shape = np.fromiter(rows, np.dtype((np.float32, size[0] * size[1])), count), size
    found = [
        arrays[key].ravel() for key in _LABEL_KEYS if key in arrays and arrays[key].size == count
    ]
    labels = [str(label).removesuffix(".0") for label in found[0]] if found else [""] * count
    return Collection(data, (shape[0], shape[1]), [str(row) for row in range(count)], labels)


def _arrays(path: Path) -> tuple[dict[str, Any], bool]:
    """The arrays in a file, and whether MATLAB wrote it."""
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(b"\x93NUMPY"):
        return {"data": np.load(path, mmap_mode="r", allow_pickle=False)}, False
    if head.startswith(b"PK"):
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return dict(archive), False
    if head.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's 7.3 format is not supported; save it again with -v7")
    if not head.startswith(b"MATLAB") and path.suffix.lower() != ".mat":
        raise InputError(
            "it is not a matrix; give a folder of images, or a .npy, .npz or .mat file"
        )
    from scipy import io, sparse

    found: dict[str, Any] = {
        key: value for key, value in io.loadmat(path).items() if not key.startswith("__")
    }
    for key in [key for key in found if sparse.issparse(found[key])]:
        found[key] = found[key].toarray()
    return found, True


def _smoothest_shape(data: Pixels) -> Shape:
    """The rows and columns under which each pixel is most like the one below it."""
    pixels, sample = data.shape[1], data[:: max(1, len(data) // 50)].astype(np.float32)
    widths = [w for w in range(2, pixels) if pixels % w == 0 and pixels / 4 <= w * w <= 4 * pixels]
    squares = [width for width in widths if width * width == pixels]
    width = min(
        squares or widths or [pixels],
        key=lambda w: float(np.abs(sample[:, w:] - sample[:, :-w]).sum()) / max(1, pixels - w),
    )
    return pixels // width, width
