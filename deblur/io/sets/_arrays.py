"""The named arrays in a .npy, .npz or .mat file."""

from pathlib import Path
from typing import Any

import numpy as np

from deblur._errors import InputError
from deblur._limits import check_memory
from deblur.io.sets._matlab import check_structure

_BYTES_A_ROW = 200  # of a sparse matrix, with its name and its coefficients


def arrays_in(path: Path, warnings: list[str]) -> tuple[dict[str, Any], bool]:
    """Those that are sparse come in rows. Also, whether MATLAB wrote the file."""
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

    check_structure(path.read_bytes())
    stored = io.loadmat(path, spmatrix=False)
    found = {key: value for key, value in stored.items() if not key.startswith("__")}
    return {
        k: _in_rows(v) if hasattr(v, "tocsr") else np.asarray(v) for k, v in found.items()
    }, True


def _in_rows(matrix: Any) -> Any:
    """SciPy trusts the indices, and would write wherever they point."""
    what = "a matrix of {:,} by {:,}".format(*matrix.shape)
    check_memory(_BYTES_A_ROW * max(matrix.shape), what, "give a smaller one")
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix.tocsr()


def _archive(path: Path, warnings: list[str]) -> dict[str, Any]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        size = sum(each.file_size for each in archive.zip.infolist())
        check_memory(size, "its arrays", "save the images as a .npy, which is read in parts")
        if {"format", "shape", "data"} <= set(archive):
            from scipy import sparse

            return {"data": _in_rows(sparse.load_npz(path))}
        found = {}
        for key in archive:
            try:
                found[key] = np.asarray(archive[key])
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                warnings.append(f"`{key}` holds Python objects, and was left out; save it as text")
        return found
