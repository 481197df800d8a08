"""A matrix as text, as editors and spreadsheets of any locale save it."""

import csv
import json
import re

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array, Pixels

_Rows = dict[int, list[str]]  # the cells of each line, by its number
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's #DIV/0!
_GROUPED = re.compile(r"[1-9]\d{0,2}(\.\d{3})+")
_NO_BREAK = re.compile(r"(?<=\d)[\xa0\u202f](?=\d{3}\b)")  # as French spreadsheets part thousands


def parse_matrix(data: bytes) -> tuple[Array, list[str]]:
    """The numbers, and notes. Blank cells among them are zero; those around them are left out."""
    lines = _lines(data)
    separator = _separator(list(lines.values()))
    rows = {number: _cells(line, separator) for number, line in lines.items()}
    rows, notes = _without_headers(rows)
    _check_marks(rows, has_commas=not re.search(rb"\d\0?\.\0?\d", data))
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
        return values[kept], notes
    _check_lengths(rows)
    return values[kept], [*notes, "its blank cells were taken as zero"]


def _lines(data: bytes) -> dict[int, str]:
    """Those that hold cells, by their numbers."""
    text = data.decode(json.detect_encoding(data), "replace")
    text = text.replace("\N{MINUS SIGN}", "-").replace("\x1a", "")
    text = _NO_BREAK.sub("", text) if re.search(r'[;\t"]', text) else text
    lines = {number: _COMMENT.sub("", line) for number, line in enumerate(text.splitlines(), 1)}
    return {n: line for n, line in lines.items() if line.strip() and line[:4].lower() != "sep="}


def _separator(lines: list[str]) -> str:
    """Titles and quoted cells have no say. `csv.Sniffer` would take a decimal comma for one."""
    rows = [line for line in lines if not _is_word(line.lstrip())] or lines
    text = re.sub(r'"[^"\n]*"', "0", "\n".join(rows))
    if ";" in text:
        return ";"
    if re.search(r"\d[^\S\t\n]+[-+.\d]", text):
        return " "
    return "\t" if re.search(r"(^|\d)\t", text, re.MULTILINE) and ",\t" not in text else ","


def _cells(line: str, separator: str) -> list[str]:
    """Unless it parts the cells, a comma is a decimal mark."""
    line = " ".join(line.split()) if separator == " " else line
    # A quote that is never closed would join the rest of the line into one number.
    quotes = None if line.count('"') % 2 else '"'
    (row,) = csv.reader([line], delimiter=separator, quotechar=quotes, skipinitialspace=True)
    first, *rest = (cell.strip().replace(",", ".") for cell in row)
    # A whole row may stand in the first cell, as MATLAB's "1 2 3;" does.
    is_row = first and not any(rest) and not _is_word(first)
    return [*first.split(), *rest] if is_row else [first, *rest]


def _without_headers(rows: _Rows) -> tuple[_Rows, list[str]]:
    """A table may have a title, name or number its columns, and number its rows."""
    numbers = [number for number, row in rows.items() if any(row)]
    while len(numbers) > 1 and np.mean([_is_word(c) for c in rows[numbers[0]] if c]) > 0.5:
        numbers.pop(0)
    if len(numbers) < 2:
        return rows, []
    kept = {number: rows[number] for number in rows if number >= numbers[0]}
    top, *rest = (rows[number] for number in numbers)
    width = len(list(filter(None, top)))
    # Small whole numbers may also be taps, so the rest of the table must differ from them.
    fractions = any(re.search(r"\.\d*[1-9]|e-", cell, re.I) for row in rest for cell in row)
    odd = fractions or width != len(numbers) or not top[0]
    if _counts(list(filter(None, top))) and odd and (fractions or width > 3 or width == len(rest)):
        del kept[numbers.pop(0)]
    side, width = [rows[number][0] for number in numbers], len(list(filter(None, rows[numbers[0]])))
    if _counts(side) and (fractions or not top[0] or width == len(side) + 1 > 3):
        kept = {number: row[1:] for number, row in kept.items()}
    dropped = [row for row in kept.values() if any(row)] != [
        row for row in rows.values() if any(row)
    ]
    return kept, ["its header was left out"] * dropped


def _is_word(cell: str) -> bool:
    return bool(re.match(r"[^\W\d]|[(\[]", cell)) and cell.lower() not in ("nan", "inf", "na")


def _counts(cells: list[str]) -> bool:
    """Whether they run 0, 1, 2 and so on, or from 1."""
    whole = [re.sub(r"\.0*(e\+?0+)?$", "", cell) for cell in cells]
    return len(cells) > 2 and any(
        whole == [str(n + first) for n in range(len(cells))] for first in (0, 1)
    )


def _span(flags: Pixels) -> Pixels:
    """True from the first true flag to the last."""
    return np.logical_or.accumulate(flags) & np.logical_or.accumulate(flags[::-1])[::-1]


def _check_lengths(rows: _Rows) -> None:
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


def _check_marks(rows: _Rows, *, has_commas: bool) -> None:
    """Beside 300, the mark in 1,200 or 1.200 may part the thousands or the decimals."""
    cells = [(line, cell) for line, row in rows.items() for cell in row]
    marked = [(line, cell) for line, cell in cells if "." in cell]
    # People also type 1.125 beside a small whole number.
    has_whole = any(cell.isdecimal() and int(cell) > (0 if has_commas else 9) for _, cell in cells)
    if marked and has_whole and all(_GROUPED.fullmatch(cell) for _, cell in marked):
        line, cell = marked[0]
        raise InputError(
            f"line {line} has {cell.replace('.', ',') if has_commas else cell}, whose mark may "
            "part thousands or decimals; save it with no thousands marks, or with more decimals"
        )


def _number(cell: str, line: int) -> float:
    try:
        return float(cell or 0)
    except ValueError:
        raise InputError(
            f"line {line} has {cell[:20]!r} where a number should be; "
            "give a kernel as rows of numbers, as .npy or as a picture"
        ) from None
