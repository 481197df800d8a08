"""Kernel files: .npy, text, or a picture."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.io import _files, _formats
from deblur.io._images import read_picture, write_picture
from deblur.io._picture import Picture, has_alpha, without_alpha
from deblur.io._tables import parse_matrix

_TEXT_SUFFIXES = (".txt", ".csv")
_MOST_MEGAPIXELS = 64
_SHADE = 0.05  # of white


def read_kernel(path: Path) -> tuple[Array | dict[str, Any], list[str]]:
    """The numbers in a kernel file, or the arrays of a field, and notes on how they were read."""
    with _files.reading(path, "a kernel (.npy, text or a picture)"):
        if _formats.by_content(path):
            return _drawn(read_picture(path, _MOST_MEGAPIXELS).pages)
        data = path.read_bytes()
        if data.startswith(b"\x93NUMPY"):
            return np.asarray(np.load(io.BytesIO(data), allow_pickle=False)), []
        if data.startswith(b"PK"):
            with np.load(io.BytesIO(data), allow_pickle=False) as stored:
                if sum(each.file_size for each in stored.zip.infolist()) > 8e6 * _MOST_MEGAPIXELS:
                    raise InputError(
                        "it is too large for a field; give one that --save-kernel wrote"
                    )
                return dict(stored), []
        return parse_matrix(data)


def check_kernel_name(path: Path) -> None:
    picture = _formats.by_suffix(path)
    if path.suffix.lower() not in (".npy", ".npz", *_TEXT_SUFFIXES) and not (
        picture and picture.holds
    ):
        raise InputError(f"{path}: unknown kernel format; end the name in .npy, .npz, .txt or .png")


def write_kernel(
    path: Path, kernel: Array, field: Mapping[str, Any] | None = None, sources: Sequence[Path] = ()
) -> None:
    """An .npz gets the field. A picture has its brightest tap at white, in 16 bits if it can."""
    suffix, buffer = path.suffix.lower(), io.BytesIO()
    if suffix == ".npy":
        np.save(buffer, kernel)
    elif suffix == ".npz" and field:
        np.savez_compressed(buffer, **field)
    elif suffix in _TEXT_SUFFIXES:
        np.savetxt(buffer, kernel, "%.9g", "," if suffix == ".csv" else " ")
    else:
        write_picture(
            path, Picture([(kernel / kernel.max() * 65535).round().astype(np.uint16)]), sources
        )
        return
    _files.write(path, buffer.getvalue(), sources)


def _drawn(pages: list[Pixels]) -> tuple[Array, list[str]]:
    if len(pages) > 1:
        raise InputError(f"it is a stack of {len(pages)} pages; save the one that is the kernel")
    grey = np.atleast_3d(without_alpha(pages[0])).mean(2, np.float64)
    alpha = pages[0][..., -1].astype(np.float64) if has_alpha(pages[0]) else np.ones(1)
    if alpha.min() == alpha.max():
        return grey, []
    # A pen of one shade, be it black, draws with its opacity. Otherwise the shades are the taps.
    stroke = grey[alpha > alpha.max() / 4]
    one_shade = np.ptp(stroke) <= _SHADE * max(stroke.max(), alpha.max())
    return alpha if one_shade else alpha * grey, ["its transparent pixels were taken as zero"]
