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
from deblur.batch._options import SHOWN, Options, known_kernel
from deblur.batch._outcome import Outcome
from deblur.batch._reference import originals_for
from deblur.batch._workers import Task, run_all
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
    check_kernel_name,
    check_writable,
    encode_kernel,
    formats,
    is_folder,
    list_pictures,
    make_folder,
    plan_outputs,
    read_picture,
    write_outputs,
)
from deblur.optim import DEFAULT_METHOD, check_name
from deblur.restore import Choice, Known, Model, Region, Voxel

_PathLike: TypeAlias = str | os.PathLike[str]
_OUR_MODEL = "default", DEFAULT_METHOD, False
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
    model: Model = "default",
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
    check_name(method)
    if shared_kernel and (model, method, printed) != _OUR_MODEL:
        raise InputError("the paper's model has no shared kernel; give only one of them")
    if save_kernel is not None and not shared_kernel:
        raise InputError(f"{save_kernel}: only a shared kernel can be saved; set shared_kernel")
    if kernel is not None and shared_kernel:
        raise InputError("a known kernel leaves no shared one to estimate; give only one of them")
    if partial and shared_kernel:
        raise InputError("partial finds each picture's own kernels; give no shared one")
    paths = [Path(p) for p in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    folder, saved, page = (None if p is None else Path(p) for p in (output, save_kernel, report))
    if not paths:
        return []
    known, stored, name, _ = known_kernel(kernel)
    options = Options(
        kernel_size=kernel_size,
        kernel=known,
        kernel_name=name,
        voxel_size=voxel_size,
        amount=amount,
        candidate=candidate,
        quality=quality,
        listed=bool(page),
        shown=SHOWN * bool(page),
        strength=strength,
        region=region,
        partial=partial,
        linear=linear,
        model=model,
        method=method,
        printed=printed,
        seed=seed,
        threads=threads,
        max_megapixels=max_megapixels,
        lenient=True,
    )
    options.check()
    if reference is not None and not is_folder(Path(reference)):
        raise InputError(f"{reference}: one file cannot be the original of many; give a folder")
    suffix = None if format is None else formats.suffix_named(format)
    if saved:
        check_kernel_name(saved)
        if saved.suffix.lower() == ".npz":
            raise InputError(f"{saved}: a shared kernel is no field; end the name in .npy")
    if page:
        check_report_name(page)
    originals = [] if reference is None else list_pictures(Path(reference)).pictures
    files = plan_outputs(
        paths,
        folder,
        [stored, *originals],
        [path for path in (saved, page) if path],
        suffix=suffix,
        resume=skip_existing,
        overwrite=overwrite,
    )
    if folder and files.pairs:
        make_folder(folder)
        check_writable(folder / ".probe")
    sources = [source for source, _ in files.pairs]
    if shared_kernel and sources:
        run = *(each.absolute() for each in paths), *(("-o", folder.absolute()) if folder else ())
        words = *map(str, run), *(("--format", format) if format else ())
        shared = _shared_blur(sources, options)
        options = replace(options, shared=shared, whole_run=words)
        if saved:
            write_outputs([(files.extras[saved], encode_kernel(saved, shared.kernel))], sources)
    task = Task(options, preview_size(len(sources)) if page else 0)
    cards = _carry_out(files, _jobs(files, reference), task, skip_existing, executor, progress)
    if page:
        write_report(
            files.extras[page], with_earlier_work(cards, page, task.preview, max_megapixels)
        )
    return [card.outcome for card in cards]


def _jobs(files: Plan, reference: _PathLike | None) -> list[Job]:
    if reference is None:
        return [Job(*pair) for pair in files.pairs]
    originals, jobs = originals_for([source for source, _ in files.pairs], Path(reference)), []
    for source, target in files.pairs:
        missing = (f"{reference} has no original of that name",) * (source not in originals)
        jobs.append(
            Job(source, target._replace(warnings=target.warnings + missing), originals.get(source))
        )
    return jobs


def _carry_out(
    files: Plan,
    jobs: list[Job],
    task: Task,
    skip_existing: bool,
    executor: Executor | None,
    progress: Callable[[Outcome, int], object] | None,
) -> list[Card]:
    settled = [Outcome(path, None, "failed", f"{path}: {cause}") for path, cause in files.failed]
    settled += [Outcome(path, None, "skipped", reason) for path, reason in files.skipped]
    waiting, finished = [], {}
    for job in jobs:
        if skip_existing and job.target.is_finished:
            settled.append(Outcome(job.source, job.target.path, "skipped", "its output exists"))
        else:
            waiting.append(job)
    with contextlib.closing(run_all(waiting, task, executor)) as rest:
        for card in chain(map(Card, settled), rest):
            finished[card.outcome.input] = card
            if progress:
                progress(card.outcome, len(settled) + len(waiting))
    return [finished[path] for path, _ in (*files.pairs, *files.failed, *files.skipped)]


def _shared_blur(sources: list[Path], options: Options) -> Choice:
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
