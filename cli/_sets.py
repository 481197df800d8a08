"""What `basis` and `compare` share: their options for a set of images, and their output folder."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Annotated, Literal

from typer import BadParameter, Option

from deblur import InputError

from ._console import progress_bar, say

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from deblur.io import Collection, Form, Target

Kind = Annotated[
    Literal["sparse-nmf", "sparse-pca", "graph-nmf", "weakly-convex", "doubly-sparse"],
    Option(
        help="sparse-nmf, sparse-pca, graph-nmf, weakly-convex or doubly-sparse.",
        metavar="NAME",
    ),
]
Nonzero = Annotated[float, Option(help="The share of each basis image that may be non-zero.")]
Weight = Annotated[float | None, Option(help="The weight of the other kinds' penalties.")]
Size = Annotated[str | None, Option(help="Resize every image, like 64x64.", metavar="HxW")]
Colour = Annotated[bool, Option("--colour", "--color", help="Keep colour.")]
Printed = Annotated[bool, Option("--printed", help="Use the settings that the papers print.")]
Threads = Annotated[int | None, Option(help="A limit on threads.", min=1)]
OVERWRITE = "Also replace files that deblur did not write. No input ever is."
Overwrite = Annotated[bool, Option("--overwrite", help=OVERWRITE)]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only errors and warnings.")]


def parse_size(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"([1-9]\d{0,3})[xX]([1-9]\d{0,3})", text.strip())
    if match is None:
        raise BadParameter(f"{text!r} is not a height and width like 64x64", param_hint="--size")
    return int(match[1]), int(match[2])


def output_folder(source: Path, output: Path | None, suffix: str) -> Path:
    from deblur.io import real, same_file

    folder = output or Path(f"{real(source).stem}_{suffix}")
    if same_file(folder, source):
        raise InputError(f"{folder}: the results would mix with the input; choose another folder")
    return folder


@contextmanager
def prepare(
    folder: Path, names: Sequence[str], inputs: Sequence[Path], *, is_named: bool, overwrite: bool
) -> Iterator[dict[str, "Target"]]:
    """Claim the results before the work. If that fails, the new folders are taken away again.

    The first input is the set. It stays the same input as pictures come and go, so it is known by
    where it lies.
    """
    from deblur.io import RECORD, Guard, is_folder, make_folder, real

    paths, wanted = [folder / name for name in names], {PurePath(name).name for name in names}
    needed = {each for path in paths for each in path.parents}
    new = sorted((each for each in needed if not is_folder(each)), reverse=True)
    kept = [*inputs[:2], *(each for each in inputs if each.name in wanted)]
    guard, home, source = Guard(kept, overwrite=overwrite), real(folder), real(inputs[0])
    place = os.fsencode(os.path.relpath(source, home) if source.drive == home.drive else source)
    try:
        for each in new:
            make_folder(each)
        targets = guard.claim_all(paths, [place], is_derived=not is_named)
        yield dict(zip(names, targets, strict=True))
    except BaseException:
        for each in new:
            with suppress(OSError):
                if [path.name for path in each.iterdir()] == [RECORD]:
                    (each / RECORD).unlink()
                each.rmdir()
        raise


def load(
    source: Path,
    form: "Form",
    output: Path,
    threads: int | None,
    *,
    quiet: bool,
    labels: Sequence[str] = (),
) -> "Collection":
    from deblur.io import Watch, formats, is_folder, read_folder, read_matrix

    def note(text: str) -> None:
        say(f"deblur: note: {source}: {text}", error=True)

    def workers() -> "AbstractContextManager[Executor | None]":
        from deblur.batch import core_count

        from . import _processes

        jobs = threads or core_count()
        return _processes.local(jobs) if jobs > 1 else nullcontext()

    if is_folder(source) or formats.by_suffix(source):
        with progress_bar("reading", hidden=quiet) as progress:
            images = read_folder(source, form, output, Watch(note, progress, workers), set(labels))
    else:
        images = read_matrix(source, form, output)
    for name, reason in images.skipped:
        say(f"deblur: warning: skipped {name}: {reason}", error=True)
    for warning in images.warnings:
        say(f"deblur: warning: {source}: {warning}", error=True)
    return images
