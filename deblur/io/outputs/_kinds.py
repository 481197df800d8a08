"""The kinds of file that we write, and how an earlier one of each is known.

A file that we wrote bears a stamp. One that was copied since, or that comes from a release with no
stamps, can only be known by what it holds.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from deblur._errors import InputError
from deblur.io import disk
from deblur.io.codecs import read_picture
from deblur.io.kernels import holds_a_kernel
from deblur.io.sets import read_model

PLOT_SUFFIXES = ".png", ".jpg", ".jpeg", ".pdf", ".svg"
REPORT_INCHES = 13, 8.6  # of a plot, at 100 pixels or 72 points each
_PAGE = re.compile(rb"<!doctype html>.{0,600}<title>deblur: ", re.DOTALL)
_DRAWING = re.compile(rb'width="936pt" height="619\.2pt"|/MediaBox \[ 0 0 936 619\.2 \]')
_TABLES = {"coefficients.csv": b"file,label,", "results.csv": b"method,objective,"}
_BLOCKS, _ALIKE = (8, 8), 0.02  # a deconvolution moves no block's mean by this share of white


class Kind(NamedTuple):
    """`is_earlier` is asked of a regular file that is not empty."""

    name: str
    is_named: bool  # by the user, and not derived from another name
    is_earlier: Callable[[Path], bool]


def _is_report(path: Path) -> bool:
    if disk.is_ours(path, "report"):
        return True
    try:
        with disk.reading(path, "a report"), path.open("rb") as file:
            if path.suffix.lower() not in (".png", ".jpg", ".jpeg"):
                head = file.read(1000)
                is_drawing = head.startswith((b"%PDF", b"<?xml"))
                whole = head + file.read() if is_drawing else b""
                return bool(
                    _PAGE.match(head) or (b"Matplotlib" in whole and _DRAWING.search(whole))
                )
        plot = read_picture(path, 2)
    except InputError:
        return False
    page, (inches_across, inches_down) = plot.pages[0], REPORT_INCHES
    sized = page.shape[:2] == (round(100 * inches_down), 100 * inches_across)
    return sized and np.allclose(plot.dpi or 0, 100, 1e-3) and np.median(page[0]) > 250


def _is_kernel(path: Path) -> bool:
    return disk.is_ours(path, "kernel") or holds_a_kernel(path)


PICTURE = Kind("picture", True, lambda _: True)
REPORT = Kind("report", True, _is_report)
KERNEL = Kind("kernel", True, _is_kernel)
MIRRORED = Kind("output", False, disk.is_ours)


def marked_output_of(source: Path) -> Kind:
    """Its name says that it is the source deblurred, so it need only show the same picture."""
    return Kind("output", False, lambda path: disk.is_ours(path) or _are_alike(path, source))


def _are_alike(*paths: Path) -> bool:
    try:
        pages = [read_picture(path).pages[0] for path in paths]
    except InputError:
        return False
    if len({(page.shape[:2], page.dtype) for page in pages}) > 1:
        return False
    greys = (np.nan_to_num(np.atleast_3d(page)[..., 0].astype(np.float32)) for page in pages)
    ours, theirs = (
        np.array(Image.fromarray(g).resize(_BLOCKS, Image.Resampling.BOX)) for g in greys
    )
    return bool(np.abs(ours - theirs).max() <= _ALIKE * np.abs(theirs).max())


def results_in(folder: Path) -> Kind:
    """Those of `basis` and `compare`. Without stamps, their table speaks for the pictures."""
    unstamped = any(
        _is_table(folder / name) and not disk.is_ours(folder / name) for name in _TABLES
    )
    return Kind("result", False, partial(_is_result, unstamped))


def _is_result(unstamped: bool, path: Path) -> bool:
    if disk.is_ours(path):
        return True
    if path.suffix == ".npz":
        try:
            return bool(read_model(path))
        except InputError:
            return False
    return _is_table(path) if path.name in _TABLES else unstamped


def _is_table(path: Path) -> bool:
    try:
        with disk.reading(path, "a table"), path.open("rb") as file:
            return file.read(64).removeprefix(b"\xef\xbb\xbf").startswith(_TABLES[path.name])
    except InputError:
        return False
