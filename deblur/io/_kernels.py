"""Kernel files: .npy, text, or a picture."""

import codecs
import io
import re
from pathlib import Path

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array
from deblur.io import _files, _formats
from deblur.io._images import read_picture, write_picture
from deblur.io._picture import Picture, without_alpha

_TEXT_SUFFIXES = (".txt", ".csv")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's #DIV/0!
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_kernel(path: Path) -> Array:
    """The numbers in a kernel file. Its contents, not its name, decide the format."""
    with _files.reading(path, "a kernel (.npy, text or a picture)"):
        if _formats.by_content(path):
            page = without_alpha(read_picture(path).pages[0])
            return np.asarray(np.atleast_3d(page).mean(2), np.float64)
        data = path.read_bytes()
        if data.startswith(b"\x93NUMPY"):
            return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))
        return _parse(data)


def check_kernel_name(path: Path) -> None:
    if path.suffix.lower() not in (".npy", *_TEXT_SUFFIXES) and not _formats.by_suffix(path):
        raise InputError(f"{path}: unknown kernel format; end the name in .npy, .txt or .png")


def write_kernel(path: Path, kernel: Array) -> None:
    """A picture has its brightest tap at white, in 16 bits where the format has them."""
    suffix, buffer = path.suffix.lower(), io.BytesIO()
    if suffix == ".npy":
        np.save(buffer, kernel)
    elif suffix in _TEXT_SUFFIXES:
        np.savetxt(buffer, kernel, "%.9g", "," if suffix == ".csv" else " ")
    else:
        write_picture(path, Picture([(kernel / kernel.max() * 65535).round().astype(np.uint16)]))
        return
    _files.write(path, buffer.getvalue())


def _parse(data: bytes) -> Array:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    text = data.decode(encoding, "replace").replace("\N{MINUS SIGN}", "-")
    rows: list[list[float]] = []
    for number, line in enumerate(text.splitlines(), 1):
        line = _COMMENT.sub("", line).strip().strip("\x1a")
        line = re.sub(r'"([^"]*)"', lambda quoted: quoted[1].replace(",", "."), line)
        if not line.strip(",; \t") or line.lower().startswith("sep="):
            continue
        row = [_number(cell, number) for cell in _cells(line)]
        if rows and len(row) != len(rows[0]):
            raise InputError(
                f"line {number} has {len(row)} numbers where the first has {len(rows[0])}; "
                "give every row of the kernel the same length"
            )
        rows.append(row)
    if not rows:
        raise InputError("it holds no numbers; write one row of the kernel on each line")
    return np.array(rows)


def _cells(line: str) -> list[str]:
    """Where semicolons or bare spaces part the numbers, a comma is a decimal mark."""
    if ";" in line or re.search(r"\d\s+[-+.\d]", line):
        return re.split(r"\s*;\s*|\s+", line.strip("; \t").replace(",", "."))
    return re.split(r"\s*,\s*", line.strip(", \t"))


def _number(cell: str, line: int) -> float:
    try:
        return float(cell)
    except ValueError:
        raise InputError(
            f"line {line} has {cell[:20]!r} where a number should be; "
            "give a kernel as rows of numbers, as .npy or as a picture"
        ) from None
