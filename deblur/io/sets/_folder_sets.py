"""A folder of pictures as a matrix. They are decoded on all cores, into a cache of bytes."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.io import disk
from deblur.io.codecs import read_picture
from deblur.io.picture import formats, list_pictures
from deblur.io.sets._cache import cached
from deblur.io.sets._collection import Collection, Form, Shape

_SAMPLE = 25  # pictures that decide the size and the depth
_CHUNK, _AHEAD = 2_000_000, 64  # pixels in a worker's task, and tasks that may wait in memory
_WORTH_WORKERS, _OPENING = 4e7, 10_000  # pixels; opening a file takes as long as so many
_LARGE, _ENOUGH = 512 * 512, 128


class Watch(NamedTuple):
    """Who is told what, and who helps."""

    note: Callable[[str], object] = id
    progress: Callable[[float], object] = id
    workers: Callable[[], AbstractContextManager[Executor | None]] = nullcontext


def read_folder(folder: Path, form: Form, output: Path, watch: Watch) -> Collection:
    """`output` is a subfolder to leave out, and the cache lies beside it."""
    listing = list_pictures(
        folder, lambda each: each.name == output.name and disk.same_file(each, output)
    )
    paths = listing.pictures
    shape, deep, pixels = _usual(paths, form, folder)
    if pixels > _LARGE and not form.size:
        watch.note(_saving(shape, len(paths) * (4 if deep else 1)))
    skipped = [(path.relative_to(folder).as_posix(), cause) for path, cause in listing.unreadable]
    names: list[str] = []
    step = max(1, min(_CHUNK // (max(pixels, math.prod(shape)) + _OPENING), len(paths) // 8))
    chunks = [paths[at : at + step] for at in range(0, len(paths), step)]

    def pieces(executor: Executor | None) -> Iterator[Pixels]:
        decode, each = partial(_decoded, form, shape, deep), executor.map if executor else map
        waves = (each(decode, chunks[at : at + _AHEAD]) for at in range(0, len(chunks), _AHEAD))
        for chunk, (rows, causes) in zip(chunks, chain.from_iterable(waves), strict=True):
            own = [path.relative_to(folder).as_posix() for path in chunk]
            names.extend(name for name, cause in zip(own, causes, strict=True) if not cause)
            skipped.extend(pair for pair in zip(own, causes, strict=True) if pair[1])
            watch.progress((len(names) + len(skipped)) / (len(paths) + len(listing.unreadable)))
            yield rows

    most = len(paths), math.prod(shape)
    many = len(paths) * (pixels + _OPENING) > _WORTH_WORKERS
    with watch.workers() if many else nullcontext() as executor, disk.about(folder):
        data = cached(pieces(executor), most, np.float32 if deep else np.uint8, output)
    labels = [name.rpartition("/")[0] for name in names]
    return Collection(
        data, shape, names, labels, skipped, len(listing.others), 1 if deep else 1 / 255
    )


def _usual(paths: list[Path], form: Form, folder: Path) -> tuple[Shape, bool, int]:
    """The shape of most rows, whether any needs more than 8 bits, and the pixels in a file."""
    found: list[tuple[Shape, bool, int]] = []
    for index in np.random.default_rng(0).permutation(len(paths)):
        try:
            page = read_picture(paths[index]).pages[0]
        except InputError:
            continue
        shape = (form.size or page.shape[:2]) + (3,) * form.colour
        found.append((shape, page.dtype != np.uint8, math.prod(page.shape[:2])))
        if len(found) == _SAMPLE:
            break
    if not found:
        raise InputError(f"{folder}: it holds no readable pictures; add {formats.NAMES} files")
    shapes, depths, pixels = zip(*found, strict=True)
    (shape, count), *_ = Counter(shapes).most_common()
    if count <= len(found) / 2:
        raise InputError(
            f"{folder}: its pictures have many sizes; resize them with --size {shape[0]}x{shape[1]}"
        )
    return shape, any(depths), int(np.median(pixels))


def _saving(shape: Shape, bytes_for_each_entry: int) -> str:
    rows, cols = (max(1, round(side * _ENOUGH / max(shape))) for side in shape[:2])
    times, size = shape[0] * shape[1] / (rows * cols), math.prod(shape) * bytes_for_each_entry / 1e6
    return (
        f"pictures of {shape[0]}x{shape[1]} take {size:,.0f} MB; with --size {rows}x{cols} they "
        f"would take {size / times:,.1f} MB, and the fit {times:,.0f} times less work"
    )


def _decoded(form: Form, shape: Shape, deep: bool, paths: list[Path]) -> tuple[Pixels, list[str]]:
    """The rows of those that can be used, and for each path why it cannot, or nothing."""
    rows, causes = [], []
    for path in paths:
        try:
            image = form.of(page := read_picture(path).pages[0])
        except InputError as error:
            causes.append(str(error).removeprefix(f"{path}: "))
            continue
        if image.shape != shape:
            sizes = f"{image.shape[0]}x{image.shape[1]}, not {shape[0]}x{shape[1]}"
            causes.append(f"it is {sizes}; --size resizes")
            continue
        if deep or image.dtype != np.uint8:
            image = image / np.float32(np.iinfo(page.dtype).max if page.dtype.kind in "ui" else 1)
            image = image if deep else np.rint(255 * image.clip(0, 1))
        rows.append(image.ravel())
        causes.append("")
    return np.array(rows, np.float32 if deep else np.uint8).ravel(), causes
