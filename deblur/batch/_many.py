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
from deblur.batch._one import MOST_FOR_SHARED_KERNEL, Options, Outcome, blur_shared_by
from deblur.batch._report import Card, check_report_name, preview_size, write_report
from deblur.batch._resumed import with_earlier_work
from deblur.batch._workers import Task, run_all
from deblur.io import (
    KERNEL,
    MAX_MEGAPIXELS,
    REPORT,
    Plan,
    about,
    check_kernel_name,
    check_writable,
    is_file,
    make_folder,
    plan_outputs,
    read_kernel,
    read_picture,
    write_kernel,
)
from deblur.optim import DEFAULT_METHOD, check_name
from deblur.restore import Field, Finding, Known, Model, Region, as_known, check_settings

_PathLike: TypeAlias = str | os.PathLike[str]
_OUR_MODEL = "default", DEFAULT_METHOD, False
_PIXELS_FOR_SHARED_KERNEL = 100_000_000


def deblur_files(
    inputs: _PathLike | Iterable[_PathLike],
    output: _PathLike | None = None,
    *,
    kernel_size: int | None = None,
    kernel: Known | _PathLike | None = None,
    shared_kernel: bool = False,
    save_kernel: _PathLike | None = None,
    report: _PathLike | None = None,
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
    kernel_size, strength, region, partial, linear, model, method, printed, seed, threads
        As for `deblur`, for each picture.
    kernel
        A known blur, as for `deconvolve`, or a file that holds one.
    shared_kernel
        Estimate one blur from the whole set.
    save_kernel
        A file for that shared blur: .npy, text or a picture.
    report
        An .html file, for one page that shows every picture before and after.
    max_megapixels
        Larger pictures are refused from their headers.
    skip_existing
        Leave finished outputs alone, to resume a run.
    executor
        Runs the files. Its workers must see the same paths. Without one they run here, in turn.
    progress
        Called with each outcome as it arrives, and the number of outcomes in all.

    Returns
    -------
    An outcome for each picture, in natural order, and then one for each other file.
    """
    check_settings(kernel_size, strength, seed, threads)
    check_name(method)
    if (shared_kernel or kernel is not None) and (model, method, printed) != _OUR_MODEL:
        raise InputError("the paper's model has no known or shared kernel; give only one of them")
    if save_kernel is not None and not shared_kernel:
        raise InputError(f"{save_kernel}: only a shared kernel can be saved; set shared_kernel")
    if kernel is not None and shared_kernel:
        raise InputError("a known kernel leaves no shared one to estimate; give only one of them")
    if partial and (shared_kernel or kernel is not None):
        raise InputError("partial finds each picture's own kernels; give no known or shared one")
    paths = [Path(p) for p in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    folder, saved, page = (None if p is None else Path(p) for p in (output, save_kernel, report))
    if not paths:
        return []
    stored = Path(kernel) if isinstance(kernel, str | os.PathLike) else None
    options = Options(
        kernel_size=kernel_size,
        kernel=_known(kernel),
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
    if saved:
        check_kernel_name(saved)
        if saved.suffix.lower() == ".npz":
            raise InputError(f"{saved}: a shared kernel is no field; end the name in .npy")
    if page:
        check_report_name(page)
    extras = {path: kind for path, kind in ((saved, KERNEL), (page, REPORT)) if path}
    files = plan_outputs(paths, folder, stored, extras, resume=skip_existing)
    if folder and files.pairs:
        make_folder(folder)
        check_writable(folder / ".probe")
    sources = [source for source, _ in files.pairs]
    if shared_kernel and sources:
        options = replace(options, shared=(shared := _shared_blur(sources, options)))
        if saved:
            write_kernel(saved, shared.kernel, sources=sources)
    task = Task(options, preview_size(len(sources)) if page else 0)
    cards = _carry_out(files, task, skip_existing, executor, progress)
    if page:
        write_report(page, with_earlier_work(cards, page, task.preview, max_megapixels))
    return [card.outcome for card in cards]


def _known(kernel: Known | _PathLike | None) -> Field | Pixels | None:
    """A bad one is refused once, and not for each file."""
    if isinstance(kernel, str | os.PathLike):
        with about(Path(kernel)):
            return as_known(read_kernel(Path(kernel))[0])[0]
    if kernel is None:
        return None
    known, notes = as_known(kernel)
    return np.asanyarray(kernel) if notes else known  # so that each outcome has the notes


def _carry_out(
    files: Plan,
    task: Task,
    skip_existing: bool,
    executor: Executor | None,
    progress: Callable[[Outcome, int], object] | None,
) -> list[Card]:
    settled = [Outcome(path, None, "failed", f"{path}: {cause}") for path, cause in files.failed]
    settled += [Outcome(path, None, "skipped", reason) for path, reason in files.skipped]
    waiting, finished = [], {}
    for source, target in files.pairs:
        if skip_existing and is_file(target.path):
            settled.append(Outcome(source, target.path, "skipped", "its output exists"))
        else:
            waiting.append((source, target))
    with contextlib.closing(run_all(waiting, task, executor)) as rest:
        for card in chain(map(Card, settled), rest):
            finished[card.outcome.input] = card
            if progress:
                progress(card.outcome, len(settled) + len(waiting))
    return [finished[path] for path, _ in (*files.pairs, *files.failed, *files.skipped)]


def _shared_blur(sources: list[Path], options: Options) -> Finding:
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
