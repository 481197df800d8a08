"""How blurred each of many files is."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from deblur._errors import InputError
from deblur._threads import thread_map
from deblur.io import about, read_picture
from deblur.restore import measure_blur


class Measured(NamedTuple):
    """The width of its first page's blur, in pixels, or else why it could not be read.

    It is NaN for a picture that shows no blur.
    """

    input: Path
    blur: float | None
    message: str = ""


def measured(
    paths: Sequence[Path], threads: int | None, max_megapixels: float
) -> Iterator[Measured]:
    def one(path: Path) -> Measured:
        try:
            with about(path):
                page = read_picture(path, max_megapixels).masked_pages()[0]
                return Measured(path, round(measure_blur(page), 2))
        except InputError as error:
            return Measured(path, None, str(error))

    with thread_map(threads) as each:
        yield from each(one, paths)
