"""A matrix as text, as editors and spreadsheets of any locale save it."""

import codecs
import re

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array, Pixels

_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's #DIV/0!
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def parse_matrix(data: bytes) -> tuple[Array, list[str]]:
    """The numbers, and notes. Blank cells among them are zero; those around them are left out."""
    lines = _lines(data)
    separator = _separator("\n".join(lines.values()))
    rows = {number: _cells(line, separator) for number, line in lines.items()}
    width = max(map(len, rows.values()), default=0)
    cells = np.array([row + [""] * (width - len(row)) for row in rows.values()], object, ndmin=2)
    filled = cells != ""
    if not filled.any():
        raise InputError("it holds no numbers; write one row of the kernel on each line")
    values = np.zeros(cells.shape)
    for i, (number, row) in enumerate(rows.items()):
        values[i, : len(row)] = [_number(cell, number) for cell in row]
    # Tabs also line numbers up, and then a column of blanks is no column.
    columns = filled.any(0) if separator == "\t" else _span(filled.any(0))
    kept = np.ix_(_span(filled.any(1)), columns)
    if filled[kept].all():
        return values[kept], []
    _check_lengths(rows)
    return values[kept], ["its blank cells were taken as zero"]


def _lines(data: bytes) -> dict[int, str]:
    """Those that hold cells, by their numbers."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    text = data.decode(encoding, "replace").replace("\N{MINUS SIGN}", "-").replace("\x1a", "")
    text = re.sub(r'"([^"\n]*)"', lambda quoted: quoted[1].replace(",", "."), text)
    lines = {number: _COMMENT.sub("", line) for number, line in enumerate(text.splitlines(), 1)}
    return {n: line for n, line in lines.items() if line.strip() and line[:4].lower() != "sep="}


def _separator(text: str) -> str | None:
    """None stands for any run of spaces."""
    if ";" in text:
        return ";"
    if re.search(r"\d[^\S\t\n]+[-+.\d]", text):
        return None
    return "\t" if re.search(r"(^|\d)\t", text, re.MULTILINE) and ",\t" not in text else ","


def _cells(line: str, separator: str | None) -> list[str]:
    """Unless it parts the cells, a comma is a decimal mark."""
    line = line if separator == "," else line.replace(",", ".")
    return [word for cell in line.split(separator) for word in cell.split() or [""]]


def _span(flags: Pixels) -> Pixels:
    """True from the first true flag to the last."""
    return np.logical_or.accumulate(flags) & np.logical_or.accumulate(flags[::-1])[::-1]


def _check_lengths(rows: dict[int, list[str]]) -> None:
    """A short row is a slip, unless other rows show that cells are left blank on purpose."""
    if any("" in row[:-1] for row in rows.values() if any(row)):
        return
    counts = {number: sum(map(bool, row)) for number, row in rows.items() if any(row)}
    first = next(iter(counts.values()))
    for number, count in counts.items():
        if count != first and len(set(map(len, rows.values()))) > 1:
            raise InputError(
                f"line {number} has {count} numbers where the first has {first}; "
                "give every row of the kernel the same length"
            )


def _number(cell: str, line: int) -> float:
    try:
        return float(cell or 0)
    except ValueError:
        raise InputError(
            f"line {line} has {cell[:20]!r} where a number should be; "
            "give a kernel as rows of numbers, as .npy or as a picture"
        ) from None
