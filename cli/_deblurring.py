"""Running `deblur` on one file or on many, and saying what happened."""

import time
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from deblur import InputError
from deblur.batch import Options, Outcome, deblur_file, deblur_files
from deblur.io import (
    FORMAT_NAMES,
    about,
    check_kernel_name,
    check_writable,
    format_for_output,
    make_folder,
    output_beside,
    output_inside,
    plan_outputs,
    read_kernel,
    write_kernel,
)
from deblur.restore import as_kernel, check_settings, core_count
from deblur_cli._console import progress_bar, say, say_json


class Voice(NamedTuple):
    """How outcomes are told."""

    as_json: bool
    quiet: bool

    def tell(self, outcome: Outcome, *, alone: bool) -> None:
        if self.as_json:
            say_json(asdict(outcome))
        if outcome.status == "failed":
            say(f"deblur: {outcome.message}", error=True)
        elif not (self.as_json or self.quiet) and (alone or outcome.status == "unchanged"):
            say(_sentence(outcome))
        for warning in () if self.as_json else outcome.warnings:
            say(f"deblur: warning: {outcome.input}: {warning}", error=True)


class Extras(NamedTuple):
    """The other files of a run on one picture."""

    kernel: Path | None
    save_kernel: Path | None
    report: Path | None


class Many(NamedTuple):
    """The options of a run on many pictures."""

    jobs: int | None
    scheduler: str | None
    skip_existing: bool
    shared_kernel: bool
    save_kernel: Path | None


def load_kernel(path: Path) -> NDArray[np.floating]:
    """Whatever had to be done to it is told once, however many pictures follow."""
    with about(path):
        values, read = read_kernel(path)
        kernel, mended = as_kernel(values)
    for note in (*read, *mended):
        say(f"deblur: note: {path}: {note}", error=True)
    return kernel


def one(
    source: Path, output: Path | None, options: Options, extras: Extras, resume: bool, voice: Voice
) -> int:
    with about(source):
        check_settings(options.kernel_size, options.strength, options.seed, options.threads)
    if not source.exists():
        raise InputError(f"{source}: no such file; check the path")
    target = output or output_beside(source)
    if target.is_dir() and output:
        target = output_inside(output, source)
    format_for_output(target)
    if extras.save_kernel:
        check_kernel_name(extras.save_kernel)
    if extras.report:
        from deblur import plots

        plots.check_name(extras.report)
    used = [source, *filter(None, [extras.kernel])]
    for path in filter(None, (target, extras.save_kernel, extras.report)):
        check_writable(path, used)
        used.append(path)
    if resume and target.is_file():
        voice.tell(Outcome(source, target, "skipped", "its output exists"), alone=True)
        return 0

    with progress_bar(source.name, hidden=voice.quiet) as progress:
        outcome, before, result = deblur_file(source, target, options, progress)
    if extras.save_kernel:
        write_kernel(extras.save_kernel, result.kernel)
    if extras.report:
        plots.save(plots.report(before, result), extras.report)
    voice.tell(outcome, alone=True)
    return 0


def many(
    inputs: list[Path], output: Path | None, options: Options, plan: Many, voice: Voice
) -> int:
    from deblur_cli import _executors

    start, arrived = time.perf_counter(), []
    with about(inputs[0]):
        check_settings(options.kernel_size, options.strength, options.seed, options.threads)
    files = plan_outputs(inputs, output)
    if not files.pairs:
        raise InputError(f"{inputs[0]}: no pictures found; give {FORMAT_NAMES} files")
    if output:
        make_folder(output)
        check_writable(output / ".probe")
    jobs = plan.jobs or min(core_count(), len(files.pairs))
    spare = 1 if plan.jobs or plan.scheduler else core_count() // jobs

    workers = _executors.cluster(plan.scheduler) if plan.scheduler else _executors.local(jobs)
    with workers as executor, progress_bar("deblurring", hidden=voice.quiet) as progress:

        def arrive(outcome: Outcome, total: int) -> None:
            arrived.append(outcome.status)
            voice.tell(outcome, alone=False)
            progress(len(arrived) / total)

        deblur_files(
            inputs,
            output,
            kernel_size=options.kernel_size,
            kernel=options.kernel,
            shared_kernel=plan.shared_kernel,
            save_kernel=plan.save_kernel,
            strength=options.strength,
            region=options.region,
            linear=options.linear,
            model=options.model,
            method=options.method,
            printed=options.printed,
            seed=options.seed,
            threads=options.threads or spare,
            max_megapixels=options.max_megapixels,
            skip_existing=plan.skip_existing,
            executor=executor,
            progress=arrive,
        )
    if not (voice.as_json or voice.quiet):
        counts = Counter(arrived)
        parts = (f"{counts[s]} {s}" for s in ("deblurred", "unchanged", "skipped", "failed"))
        say(f"{', '.join(parts)} in {time.perf_counter() - start:.1f} s")
    return int("failed" in arrived)


def _sentence(outcome: Outcome) -> str:
    files = f"{outcome.input} -> {outcome.output}"
    if outcome.status != "deblurred":
        return f"{files}: {outcome.status}, because {outcome.message}"
    size = outcome.kernel_size
    return f"{files}: deblurred with a {size}x{size} kernel in {outcome.seconds:.1f} s"
