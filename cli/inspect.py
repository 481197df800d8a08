"""`deblur inspect PHOTO_OR_FOLDER...`: how wide each picture's blur is."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from deblur import InputError

from . import _sets
from ._console import progress_bar, say, say_json

EPILOG = (
    "A sharp picture has a blur of about 1 pixel, and a blank one has none. Nothing is written."
)


def run(
    inputs: Annotated[
        list[Path],
        Argument(
            metavar="PHOTO_OR_FOLDER...", help="Pictures, or folders of them.", readable=False
        ),
    ],
    as_json: Annotated[bool, Option("--json", help="Print a line of JSON for each file.")] = False,
    threads: _sets.Threads = None,
    max_megapixels: Annotated[float, Option(help="Refuse larger pictures.", min=0)] = 250.0,
) -> int:
    """List pictures by the width of their blur, the blurriest first.

    Examples:
      deblur inspect photos/
      deblur inspect *.jpg --json
    """
    from deblur.batch import inspect_files
    from deblur.io import formats, pictures_in, with_wildcards

    paths, rows = pictures_in(with_wildcards(inputs)), []
    if not paths:
        raise InputError(f"{inputs[0]}: no pictures found; give {formats.NAMES} files")
    with progress_bar("inspecting", hidden=False) as progress:
        for count, (path, blur, message) in enumerate(
            inspect_files(paths, threads, max_megapixels), 1
        ):
            if blur is None:
                say(f"deblur: {message}", error=True)
            else:
                rows.append((blur, path))
            progress(count / len(paths))
    if rows and not as_json:
        say("blur, px  picture")
    for blur, path in sorted(rows, key=lambda row: 0 if math.isnan(row[0]) else -row[0]):
        if as_json:
            say_json({"input": path, "blur": None if math.isnan(blur) else blur})
        else:
            say(f"{'none' if math.isnan(blur) else format(blur, '.1f'):>8}  {path}")
    return int(len(rows) < len(paths))
