"""Deblurring many files, on any `concurrent.futures` executor."""

import contextlib
import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TypeAlias

import numpy as np

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.batch._one import MOST_FOR_SHARED_KERNEL, Job, blur_shared_by
from deblur.batch._options import SHOWN, FileOptions
from deblur.batch._outcome import Outcome
from deblur.batch._reference import originals_for
from deblur.batch._workers import run_all
from deblur.batch.report import (
    Card,
    check_report_name,
    preview_size,
    with_earlier_work,
    write_report,
)
from deblur.io import (
    MAX_MEGAPIXELS,
    Plan,
    about,
    check_writable,
    encode_kernel,
    is_folder,
    list_pictures,
    make_folder,
    plan_outputs,
    read_picture,
    write_outputs,
)
from deblur.optim import DEFAULT_METHOD
from deblur.restore import Decision, Known, ModelName, Region, Voxel

_PathLike: TypeAlias = str | os.PathLike[str]
_PIXELS_FOR_SHARED_KERNEL = 100_000_000


def deblur_files(
    inputs: _PathLike | Iterable[_PathLike],
    output: _PathLike | None = None,
    *,
    kernel_size: int | None = None,
    kernel: Known | _PathLike | None = None,
    voxel_size: Voxel | None = None,
    shared_kernel: bool = False,
    save_kernel: _PathLike | None = None,
    report: _PathLike | None = None,
    reference: _PathLike | None = None,
    format: str | None = None,
    quality: int | None = None,
    amount: float | None = None,
    candidate: int | None = None,
    strength: float = 1.0,
    region: Region | None = None,
    partial: bool = False,
    linear: bool | None = None,
    model: ModelName = "default",
    method: str = DEFAULT_METHOD,
    printed: bool = False,
    seed: int = 0,
    threads: int | None = 1,
    max_megapixels: float = MAX_MEGAPIXELS,
    skip_existing: bool = False,
    overwrite: bool = False,
    executor: Executor | None = None,
    progress: Callable[[Outcome, int], object] | None = None,
) -> list[Outcome]:
    """Deblur files and whole folders. A file that fails is reported, and the rest go on.

    Parameters
    ----------
    inputs
        Files and folders.
    output
        The folder that mirrors them. Without it, each output goes beside its input.
    kernel_size, amount, candidate, strength, region, partial, linear
        As for `deblur`, for each picture.
    model, method, printed, seed, threads
        Likewise.
    kernel
        A known or described blur, as for `deconvolve`, or a file that holds one.
    voxel_size
        Micrometres along z, y and x, in place of what the files say.
    shared_kernel
        Estimate one blur from the whole set.
    save_kernel
        A file for that shared blur: .npy, text or a picture.
    report
        An .html file, for one page that shows every picture before and after.
    reference
        A folder of sharp originals, matched by name. Each outcome then has its PSNR and SSIM.
    format
        That of the outputs, as a suffix such as "png". By default each keeps its own.
    quality
        From 1 to 100, for JPEG, WebP, AVIF and HEIC.
    max_megapixels
        Larger pictures are refused from their headers.
    skip_existing
        Leave finished outputs alone, to resume a run.
    overwrite
        Also replace files that deblur did not write, or wrote from another input. No input ever is.
    executor
        Runs the files. Its workers must see the same paths. Without one they run here, in turn.
    progress
        Called with each outcome as it arrives, and the number of outcomes in all.

    Returns
    -------
    An outcome for each picture, in natural order, and then one for each other file.
    """
    options = FileOptions.from_arguments(locals())
    paths = [Path(p) for p in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    return run_files(paths, options, executor, progress)


def run_files(
    paths: list[Path],
    options: FileOptions,
    executor: Executor | None,
    progress: Callable[[Outcome, int], object] | None,
) -> list[Outcome]:
    saved, page, reference = options.save_kernel, options.report, options.reference
    options = replace(options, is_one_of_many=True, listed=bool(page), shown=SHOWN * bool(page))
    options.check()
    if not paths:
        return []
    if reference and not is_folder(reference):
        raise InputError(f"{reference}: one file cannot be the original of many; give a folder")
    if page:
        check_report_name(page)
    folder = Path(options.output) if options.output else None
    files = plan_outputs(
        paths,
        folder,
        [options.kernel_file, *(list_pictures(reference).pictures if reference else [])],
        [path for path in (saved, page) if path],
        suffix=options.suffix,
        resume=options.skip_existing,
        overwrite=options.overwrite,
    )
    if folder and files.pairs:
        make_folder(folder)
        check_writable(folder / ".probe")
    sources = [source for source, _ in files.pairs]
    if options.shared_kernel and sources:
        run = *(each.absolute() for each in paths), *(("-o", folder.absolute()) if folder else ())
        words = *map(str, run), *(("--format", options.format) if options.format else ())
        shared = _shared_blur(sources, options)
        options = replace(options, shared=shared, whole_run=words)
        if saved:
            data = encode_kernel(saved, shared.estimate.kernel)
            write_outputs([(files.extras[saved], data)], sources)
    options = replace(options, preview=preview_size(len(sources)) if page else 0)
    cards = _carry_out(files, _jobs(files, reference), options, executor, progress)
    if page:
        write_report(files.extras[page], with_earlier_work(cards, page, options))
    return [card.outcome for card in cards]


def _jobs(files: Plan, reference: Path | None) -> list[Job]:
    if reference is None:
        return [Job(*pair) for pair in files.pairs]
    originals, jobs = originals_for([source for source, _ in files.pairs], reference), []
    for source, target in files.pairs:
        missing = (f"{reference} has no original of that name",) * (source not in originals)
        jobs.append(
            Job(source, target._replace(warnings=target.warnings + missing), originals.get(source))
        )
    return jobs


def _carry_out(
    files: Plan,
    jobs: list[Job],
    options: FileOptions,
    executor: Executor | None,
    progress: Callable[[Outcome, int], object] | None,
) -> list[Card]:
    settled = [Outcome(path, None, "failed", f"{path}: {cause}") for path, cause in files.failed]
    settled += [Outcome(path, None, "skipped", reason) for path, reason in files.skipped]
    finished = {}
    with contextlib.closing(run_all(jobs, options, executor)) as rest:
        for card in chain(map(Card, settled), rest):
            finished[card.outcome.input] = card
            if progress:
                progress(card.outcome, len(settled) + len(jobs))
    return [finished[path] for path, _ in (*files.pairs, *files.failed, *files.skipped)]


def _shared_blur(sources: list[Path], options: FileOptions) -> Decision:
    """Estimate from a sample of all the inputs, so that a resumed run finds the same kernel."""
    pages: list[Pixels] = []
    each = max(1, MOST_FOR_SHARED_KERNEL // len(sources))
    for index in np.random.default_rng(0).permutation(len(sources)):
        with contextlib.suppress(InputError):  # it is reported when its own turn comes
            own = read_picture(sources[index], options.max_megapixels).masked_pages()
            pages += own[:: 1 + (len(own) - 1) // each]
        if (
            len(pages) >= MOST_FOR_SHARED_KERNEL
            or sum(p.size for p in pages) > _PIXELS_FOR_SHARED_KERNEL
        ):
            break
    if not pages:
        raise InputError(f"{sources[0]}: neither it nor any other input can be read; check them")
    with about(sources[0].parent):
        return blur_shared_by(pages, options)
