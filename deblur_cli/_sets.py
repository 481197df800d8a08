"""What `basis` and `compare` share: their options for a set of images, and their output folder."""

import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import BadParameter, Option

from deblur import InputError
from deblur_cli._console import progress_bar, say

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from deblur.io import Collection, Form

Kind = Annotated[
    Literal["sparse-nmf", "sparse-pca", "graph-nmf", "weakly-convex", "doubly-sparse"],
    Option(help="The factorisation.", metavar="NAME", show_choices=True),
]
Nonzero = Annotated[float, Option(help="The share of each basis image that may be non-zero.")]
Weight = Annotated[
    float | None, Option(help="The weight of the other kinds' penalties.", show_default=False)
]
Size = Annotated[
    str | None, Option(help="Resize every image, like 64x64.", metavar="HxW", show_default=False)
]
Colour = Annotated[bool, Option("--colour", "--color", help="Keep colour.")]
Printed = Annotated[bool, Option("--printed", help="Use the settings that the papers print.")]
Threads = Annotated[int | None, Option(help="A limit on threads.", min=1, show_default=False)]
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
def prepared(folder: Path, names: Iterable[str], inputs: list[Path]) -> Iterator[None]:
    """Check the outputs before the work. If that fails, a new folder is taken away again."""
    from deblur.io import Guard, is_folder, make_folder, results_in

    is_new = not is_folder(folder)
    make_folder(folder)
    try:
        guard, kind = Guard(inputs), results_in(folder)
        for name in names:
            if "/" not in name or is_folder((folder / name).parent):
                guard.claim(folder / name, kind)
        yield
    except BaseException:
        if is_new:
            folder.rmdir()
        raise


def load(
    source: Path, form: "Form", output: Path, threads: int | None, *, quiet: bool
) -> "Collection":
    from deblur.io import Watch, formats, is_folder, read_folder, read_matrix

    def note(text: str) -> None:
        say(f"deblur: note: {source}: {text}", error=True)

    def workers() -> "AbstractContextManager[Executor | None]":
        from deblur.restore import core_count
        from deblur_cli import _processes

        jobs = threads or core_count()
        return _processes.local(jobs) if jobs > 1 else nullcontext()

    if is_folder(source) or formats.by_suffix(source):
        with progress_bar("reading", hidden=quiet) as progress:
            images = read_folder(source, form, output, Watch(note, progress, workers))
    else:
        images = read_matrix(source, form, output)
    for name, reason in images.skipped:
        say(f"deblur: warning: skipped {name}: {reason}", error=True)
    for warning in images.warnings:
        say(f"deblur: warning: {source}: {warning}", error=True)
    return images
