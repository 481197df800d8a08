"""How blurred each of many files is."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from deblur._api import measure_blur
from deblur._errors import InputError
from deblur._threads import thread_map
from deblur.io import about, read_picture


class Inspected(NamedTuple):
    """The width of its first page's blur, in pixels, or else why it could not be read.

    It is NaN for a picture that shows no blur.
    """

    input: Path
    blur: float | None
    message: str = ""


def inspect_files(
    paths: Sequence[Path], threads: int | None, max_megapixels: float
) -> Iterator[Inspected]:
    def one(path: Path) -> Inspected:
        try:
            with about(path):
                page = read_picture(path, max_megapixels).masked_pages()[0]
                return Inspected(path, round(measure_blur(page), 2))
        except InputError as error:
            return Inspected(path, None, str(error))

    with thread_map(threads) as pool:
        yield from pool(one, paths)
