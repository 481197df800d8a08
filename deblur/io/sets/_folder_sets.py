"""A folder of pictures as a matrix. They are decoded on all cores, into a cache of bytes."""

import math
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io import disk
from deblur.io.codecs import read_picture
from deblur.io.picture import Listing, formats, list_pictures, without_alpha
from deblur.io.sets._cache import cache_rows
from deblur.io.sets._collection import Collection, Form, Shape

_SAMPLE = 25  # pictures that decide the size and the depth
_CHUNK, _AHEAD = 2_000_000, 64  # pixels in a worker's task, and tasks that may wait in memory
_WORTH_WORKERS, _OPENING = 4e7, 10_000  # pixels; opening a file takes as long as so many
_ALIKE = 3  # a ratio of brightness: 14 bits in 16 are four times too dark
_LARGE, _ENOUGH = 512 * 512, 128


class Watch(NamedTuple):
    """Who is told what, and who helps."""

    note: Callable[[str], object] = id
    progress: Callable[[float], object] = id
    workers: Callable[[], AbstractContextManager[Executor | None]] = nullcontext


class _Usual(NamedTuple):
    shape: Shape  # of most rows
    deep: bool  # whether any needs more than 8 bits, or has hidden pixels
    pixels: int  # in a page
    pages: int  # in a file
    dtype: np.dtype[Any]  # of most files
    peak: float  # their usual one, with white at 1


class _BeyondBytesError(Exception):
    """Bytes have no NaN for hidden pixels, and nothing beyond black and white."""


def read_folder(
    source: Path, form: Form, output: Path, watch: Watch, labels: Container[str] = ()
) -> Collection:
    """Or one file of many pages. The cache lies in or near `output`. The `labels` are known."""
    listing = Listing([source])
    if disk.is_folder(source):
        listing = list_pictures(source)
        listing.pictures = disk.without_outputs(listing.pictures, disk.Records())
    usual = _usual(listing.pictures, form, source)
    if usual.pixels > _LARGE and not form.size:
        count = len(listing.pictures) * usual.pages
        watch.note(_size_advice(usual.shape, count * (4 if usual.deep else 1)))
    try:
        found = _gather(source, listing, form, usual, output, watch)
    except _BeyondBytesError:
        found = _gather(source, listing, form, usual._replace(deep=True), output, watch)
    except BrokenExecutor as error:
        raise InputError(
            f"{source}: a process that was reading it died; run again, with fewer --threads"
        ) from error
    return replace(found, labels=_persons(found.labels, labels), files=listing.pictures)


def _persons(folders: list[str], known: Container[str]) -> list[str]:
    """The label is the outermost folder, so `person/clip` is `person`.

    A folder that holds all the others tells no one apart, unless it is a label that is known.
    """
    paths = {each: unicodedata.normalize("NFC", each).split("/") for each in set(folders)}
    for depth in range(min(map(len, paths.values()), default=0)):
        names = {each: parts[depth] for each, parts in paths.items()}
        first, *others = set(names.values())
        if others or first in known:
            break
    return [names[each] for each in folders]


def _gather(
    source: Path, listing: Listing, form: Form, usual: _Usual, output: Path, watch: Watch
) -> Collection:
    (shape, deep, pixels, pages, *_), paths = usual, listing.pictures
    folder = source if disk.is_folder(source) else source.parent
    skipped = [(path.relative_to(folder).as_posix(), cause) for path, cause in listing.unreadable]
    names, labels = list[str](), list[str]()
    work = pages * max(pixels, math.prod(shape)) + _OPENING
    step = max(1, min(_CHUNK // work, len(paths) // 8))
    chunks = [paths[at : at + step] for at in range(0, len(paths), step)]

    def pieces(executor: Executor | None) -> Iterator[Pixels]:
        decode, map_ = partial(_decode, form, usual), executor.map if executor else map
        waves = (map_(decode, chunks[at : at + _AHEAD]) for at in range(0, len(chunks), _AHEAD))
        for number, (rows, files) in enumerate(chain.from_iterable(waves)):
            for path, causes in zip(chunks[number], files, strict=True):
                file = path.relative_to(folder).as_posix()
                # The pages of a file that has no subfolder are a group of their own.
                label = file.rpartition("/")[0] or path.stem * (len(causes) > 1 < len(paths))
                for page, cause in enumerate(causes, 1):
                    name = file + f"#{page}" * (len(causes) > 1)
                    skipped.extend([(name, cause)] * bool(cause))
                    names.extend([name] * (not cause))
                    labels.extend([label] * (not cause))
            watch.progress((number + 1) / len(chunks))
            yield rows

    most = len(paths) * pages, math.prod(shape)
    many = len(paths) * work > _WORTH_WORKERS and len(chunks) > 1
    with watch.workers() if many else nullcontext() as executor, disk.about(source):
        data = cache_rows(pieces(executor), most, np.float32 if deep else np.uint8, output)
    return Collection(
        data, shape, names, labels, skipped, len(listing.others), 1 if deep else 1 / 255
    )


def _usual(paths: list[Path], form: Form, source: Path) -> _Usual:
    found, why = list[_Usual](), f"; add {formats.NAMES} files"
    for index in np.random.default_rng(0).permutation(len(paths)):
        try:
            pages = read_picture(paths[index]).pages
        except InputError as error:
            if paths == [source]:
                raise
            why = f". One is {error}"
            continue
        sides, deep = pages[0].shape[:2], pages[0].dtype != np.uint8
        shape = (form.size or sides) + (3,) * form.colour
        peak = _peak(without_alpha(pages[0])) / _white(pages[0])
        found.append(_Usual(shape, deep, math.prod(sides), len(pages), pages[0].dtype, peak))
        if len(found) == _SAMPLE:
            break
    if not found:
        raise InputError(f"{source}: it holds no readable pictures{why}")
    shapes, depths, pixels, counts, dtypes, _ = zip(*found, strict=True)
    (shape, count), *_ = Counter(shapes).most_common()
    if count <= len(found) / 2:
        raise InputError(
            f"{source}: its pictures have many sizes; resize them with --size {shape[0]}x{shape[1]}"
        )
    dtype = max(dtypes, key=dtypes.count)
    peak = float(np.median([each.peak for each in found if each.dtype == dtype]))
    return _Usual(shape, any(depths), int(np.median(pixels)), round(np.mean(counts)), dtype, peak)


def _white(page: Pixels) -> int:
    return int(np.iinfo(page.dtype).max) if page.dtype.kind in "ui" else 1


def _peak(values: Pixels) -> float:
    return float(np.max(np.asarray(values), where=np.isfinite(values), initial=0))


def _size_advice(shape: Shape, bytes_for_each_entry: int) -> str:
    rows, cols = (max(1, round(side * _ENOUGH / max(shape))) for side in shape[:2])
    times, size = shape[0] * shape[1] / (rows * cols), math.prod(shape) * bytes_for_each_entry / 1e6
    return (
        f"pictures of {shape[0]}x{shape[1]} take {size:,.0f} MB; with --size {rows}x{cols} they "
        f"would take {size / times:,.1f} MB, and the fit {times:,.0f} times less work"
    )


def _decode(form: Form, usual: _Usual, paths: list[Path]) -> tuple[Pixels, list[list[str]]]:
    """The rows of the pages that can be used, and for each of a path's why it cannot, if so."""
    (shape, deep, *_), rows, files = usual, [], []
    for path in paths:
        try:
            pages = read_picture(path).masked_pages()
        except InputError as error:
            files.append([str(error).removeprefix(f"{path}: ")])
            continue
        files.append(causes := list[str]())
        for page in pages:
            image = form.of(page)
            if image.shape != shape:
                sizes = f"{image.shape[0]}x{image.shape[1]}, not {shape[0]}x{shape[1]}"
                causes.append(f"it is {sizes}; --size resizes")
                continue
            if page.dtype != usual.dtype:  # its white is then in doubt, as for 12 bits in 16
                times = _peak(image) / _white(page) / (usual.peak or 1)
                if not 1 / _ALIKE < times < _ALIKE:
                    causes.append(
                        f"it is {page.dtype} among {usual.dtype}, and would be {times:.2g} times "
                        "as bright; save them all in one depth"
                    )
                    continue
            if deep or image.dtype != np.uint8:
                image = image / np.float32(_white(page))
                if not (deep or 0 <= image.min() <= image.max() < 1.001):
                    raise _BeyondBytesError
                image = image if deep else np.rint(255 * image)
            rows.append(image.ravel())
            causes.append("")
    return np.array(rows, np.float32 if deep else np.uint8).ravel(), files
