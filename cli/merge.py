"""`deblur merge FRAMES...`: one sharp picture from a burst."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from deblur import InputError

from . import _sets
from ._console import progress_bar, say, say_json

if TYPE_CHECKING:
    from deblur.batch import Burst

EPILOG = "The frames need not be registered. A video needs the extra `video`."


def run(
    inputs: Annotated[
        list[Path],
        Argument(
            metavar="FRAMES...",
            help="Pictures, a folder of them, a file of several pages, or a short video.",
            readable=False,
        ),
    ],
    output: Annotated[
        str | None,
        Option("--output", "-o", help="By default NAME_merged, beside the input.", metavar="PATH"),
    ] = None,
    reference: Annotated[
        str | None,
        Option(
            help="The frame whose view and metadata are kept: a file, or a number from 1. "
            "By default the sharpest.",
            metavar="FRAME",
        ),
    ] = None,
    max_frames: Annotated[int, Option(help="Of more, use the sharpest.", min=2)] = 12,
    strength: Annotated[
        float, Option(help="Above 1 is crisper and noisier; below 1 is smoother.")
    ] = 1.0,
    report: Annotated[
        Path | None,
        Option(help="Show each frame's kernel and weight: .html or .png.", metavar="FILE"),
    ] = None,
    quality: Annotated[
        int | None, Option(help="From 1 to 100, for JPEG, WebP, AVIF and HEIC.", metavar="Q")
    ] = None,
    overwrite: _sets.Overwrite = False,
    as_json: _sets.Json = False,
    quiet: _sets.Quiet = False,
    threads: _sets.Threads = None,
    seed: Annotated[int, Option(help="Decides which frames are sampled.")] = 0,
    max_megapixels: Annotated[float, Option(help="Refuse larger pictures.", min=0)] = 250.0,
) -> int:
    """Merge several shaken frames of one scene into one sharp picture.

    Examples:
      deblur merge a.jpg b.jpg c.jpg -o sharp.jpg
      deblur merge burst/ --report report.html
    """
    from deblur import batch
    from deblur.io import Guard, make_folder, with_wildcards, write_outputs

    from ._memory import widen_heap

    widen_heap()
    options = batch.FileOptions(
        strength=strength,
        seed=seed,
        threads=threads,
        quality=quality,
        max_megapixels=max_megapixels,
    )
    options.check()
    inputs, path = with_wildcards(inputs), Path(output) if output else None
    guard = Guard(files := batch.frame_files(inputs), overwrite=overwrite)
    chosen = None if reference is None else _frame_named(reference, files)
    if path and str(output).endswith(("/", os.sep)):
        make_folder(path)
    if report:
        batch.report.check_any_name(report)
    report_target = report and guard.claim(report)
    target = batch.merge_target(inputs, files, path, guard)
    with progress_bar("merging", hidden=quiet) as progress:
        burst = batch.merge_files(files, target, options, chosen, max_frames, progress)
    if report_target:
        write_outputs([(report_target, _report(report_target.path, burst))], files)

    used = sum(each.kernel is not None for each in burst.result.frames)
    if as_json:
        say_json(batch.burst_record(burst))
    elif not quiet:
        view = burst.names[burst.result.reference]
        work = f"merged {used} of {len(burst.names)} frames in {burst.seconds:.1f} s"
        say(f"{burst.output}: {work}, as {view} saw the scene")
    for warning in burst.warnings:
        say(f"deblur: warning: {warning}", error=True)
    return 0


def _frame_named(text: str, files: list[Path]) -> Path | int:
    from deblur.io import same_file

    named = [each for each in files if same_file(each, Path(text))]
    if named := named or [each for each in files if each.name == text]:
        return named[0]
    if not (text.isdecimal() and int(text) > 0):
        raise InputError(f"{text}: it is not among the frames; give one of them, or its number")
    return int(text) - 1


def _report(path: Path, burst: "Burst") -> bytes:
    from deblur.batch import report

    if report.is_report_name(path):
        return report.burst_page(burst)
    from deblur import plots

    return plots.encode(plots.burst(burst.picture, burst.result, burst.names), path)
