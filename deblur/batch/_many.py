"""Deblurring many files, on any `concurrent.futures` executor."""

import contextlib
import os
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from queue import SimpleQueue
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.batch._one import Options, Outcome, deblur_file
from deblur.io import (
    MAX_MEGAPIXELS,
    Plan,
    about,
    check_kernel_name,
    check_writable,
    make_folder,
    plan_outputs,
    read_picture,
    write_kernel,
)
from deblur.optim import DEFAULT_METHOD, check_name
from deblur.restore import Model, Region, as_kernel, check_settings, estimate_kernel

_PathLike: TypeAlias = str | os.PathLike[str]
_OUR_MODEL = "default", DEFAULT_METHOD, False
_MOST_FOR_SHARED_KERNEL = 32
_PIXELS_FOR_SHARED_KERNEL = 100_000_000


def deblur_files(
    inputs: _PathLike | Iterable[_PathLike],
    output: _PathLike | None = None,
    *,
    kernel_size: int | None = None,
    kernel: ArrayLike | None = None,
    shared_kernel: bool = False,
    save_kernel: _PathLike | None = None,
    strength: float = 1.0,
    region: Region | None = None,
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
    kernel_size, strength, region, linear, model, method, printed, seed, threads
        As for `deblur`, for each picture.
    kernel
        A known blur, as for `deconvolve`.
    shared_kernel
        Estimate one blur from the whole set.
    save_kernel
        A file for that shared blur: .npy, text or a picture.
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
    paths = [Path(p) for p in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    folder = None if output is None else Path(output)
    if not paths:
        return []
    files, known = plan_outputs(paths, folder), None if kernel is None else np.asanyarray(kernel)
    if known is not None:
        as_kernel(known)  # a bad one is refused once, and not for each file
    options = Options(
        kernel_size=kernel_size,
        kernel=known,
        strength=strength,
        region=region,
        linear=linear,
        model=model,
        method=method,
        printed=printed,
        seed=seed,
        threads=threads,
        max_megapixels=max_megapixels,
    )
    if shared_kernel and files.pairs:
        if save_kernel is not None:
            check_kernel_name(Path(save_kernel))
            check_writable(Path(save_kernel), chain.from_iterable(files.pairs))
        shared = _shared_kernel(files, options)
        options = replace(options, kernel=shared)
        if save_kernel is not None:
            write_kernel(Path(save_kernel), shared)
    return _carry_out(files, options, skip_existing, executor, progress)


def _carry_out(
    files: Plan,
    options: Options,
    skip_existing: bool,
    executor: Executor | None,
    progress: Callable[[Outcome, int], object] | None,
) -> list[Outcome]:
    skipped = [Outcome(path, None, "skipped", reason) for path, reason in files.skipped]
    waiting, finished = [], {}
    for source, target in files.pairs:
        if skip_existing and target.is_file():
            skipped.append(Outcome(source, target, "skipped", "its output exists"))
        else:
            waiting.append((source, target))
    with contextlib.closing(_run_all(waiting, replace(options, lenient=True), executor)) as rest:
        for outcome in chain(skipped, rest):
            finished[outcome.input] = outcome
            if progress:
                progress(outcome, len(skipped) + len(waiting))
    return [finished[path] for path, _ in (*files.pairs, *files.skipped)]


def _run_all(
    pairs: list[tuple[Path, Path]], options: Options, executor: Executor | None
) -> Generator[Outcome, None, None]:
    if executor is None:
        yield from (_run(source, target, options) for source, target in pairs)
        return
    # A queue, because `as_completed` takes only the standard library's own futures.
    done: SimpleQueue[tuple[Path, Path, Future[Outcome]]] = SimpleQueue()
    futures = []
    try:
        for source, target in pairs:
            try:
                future = executor.submit(_run, source.absolute(), target.absolute(), options)
            except BrokenExecutor as error:
                future = Future()
                future.set_exception(error)
            future.add_done_callback(partial(_arrive, done, source, target))
            futures.append(future)
        for _ in pairs:
            source, target, future = done.get()
            try:
                outcome = future.result()
            except Exception as error:
                cause = f"its worker died ({type(error).__name__}); run again, with fewer jobs"
                yield Outcome(source, None, "failed", f"{source}: {cause}")
            else:
                message = outcome.message.replace(str(outcome.input), str(source))
                yield replace(
                    outcome, input=source, output=outcome.output and target, message=message
                )
    finally:
        for future in futures:
            future.cancel()


def _arrive(
    done: "SimpleQueue[tuple[Path, Path, Future[Outcome]]]",
    source: Path,
    target: Path,
    future: Future[Outcome],
) -> None:
    done.put((source, target, future))


def _run(source: Path, target: Path, options: Options) -> Outcome:
    try:
        make_folder(target.parent)
        return deblur_file(source, target, options).outcome
    except InputError as error:
        message = str(error)
    except MemoryError:
        message = f"{source}: out of memory; run again, with fewer jobs"
    except Exception as error:  # a fault of ours must not cost the rest of the folder
        message = f"{source}: unexpected {error!r}; please report it"
    return Outcome(source, None, "failed", message)


def _shared_kernel(files: Plan, options: Options) -> Array:
    """Estimate from a sample of all the inputs, so that a resumed run finds the same kernel."""
    sources = [source for source, _ in files.pairs]
    pages: list[Pixels] = []
    for index in np.random.default_rng(0).permutation(len(sources)):
        with contextlib.suppress(InputError):  # it is reported when its own turn comes
            pages.append(read_picture(sources[index], options.max_megapixels).masked_pages()[0])
        if (
            len(pages) == _MOST_FOR_SHARED_KERNEL
            or sum(p.size for p in pages) > _PIXELS_FOR_SHARED_KERNEL
        ):
            break
    if not pages:
        raise InputError(f"{sources[0]}: neither it nor any other input can be read; check them")
    with about(sources[0].parent):
        return estimate_kernel(
            pages,
            options.kernel_size,
            region=options.region,
            linear=options.linear,
            seed=options.seed,
            threads=None,
        )
