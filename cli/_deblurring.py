"""Running `deblur` on one file or on many, and saying what happened."""

import os
import time
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from deblur import InputError
from deblur.batch import (
    Options,
    Outcome,
    card_for,
    check_reference,
    deblur_file,
    deblur_files,
    is_report_name,
    likeness,
    preview_size,
    write_report,
)
from deblur.io import (
    FORMAT_NAMES,
    Guard,
    about,
    check_kernel_name,
    check_writable,
    format_for_output,
    make_folder,
    output_beside,
    output_inside,
    plan_outputs,
    read_kernel,
    read_picture,
    write_kernel,
)
from deblur.restore import Known, as_known, check_settings, core_count
from deblur_cli._console import progress_bar, say, say_json


class Voice(NamedTuple):
    """How outcomes are told."""

    as_json: bool
    quiet: bool

    def tell(self, outcome: Outcome, *, alone: bool, **more: object) -> None:
        if self.as_json:
            say_json(asdict(outcome) | more)
        if outcome.status == "failed":
            say(f"deblur: {outcome.message}", error=True)
        elif not (self.as_json or self.quiet) and (alone or outcome.status == "unchanged"):
            say(_sentence(outcome))
        for warning in () if self.as_json else outcome.warnings:
            say(f"deblur: warning: {outcome.input}: {warning}", error=True)


class Extras(NamedTuple):
    """The other files of a run."""

    kernel: Path | None
    save_kernel: Path | None
    report: Path | None
    reference: Path | None


class Many(NamedTuple):
    """The options of a run on many pictures."""

    jobs: int | None
    scheduler: str | None
    skip_existing: bool


def load_kernel(path: Path) -> Known:
    """Whatever had to be done to it is told once, however many pictures follow."""
    with about(path):
        values, read = read_kernel(path)
        kernel, mended = as_known(values)
    for note in (*read, *mended):
        say(f"deblur: note: {path}: {note}", error=True)
    return kernel


def one(
    source: Path, output: str | None, options: Options, extras: Extras, resume: bool, voice: Voice
) -> int:
    with about(source):
        check_settings(options.kernel_size, options.strength, options.seed, options.threads)
    if not os.path.lexists(source):
        raise InputError(f"{source}: no such file; check the path")
    target = _target(source, output)
    format_for_output(target)
    if extras.save_kernel:
        check_kernel_name(extras.save_kernel)
    if extras.report and not is_report_name(extras.report):
        from deblur import plots

        plots.check_name(extras.report)
    if extras.reference:
        (sharp, *_), (first, *_) = (
            read_picture(p, options.max_megapixels).pages for p in (extras.reference, source)
        )
        with about(extras.reference):
            check_reference(first.shape, sharp)
    guard = Guard([source, extras.kernel, extras.reference])
    if output and output.endswith(("/", os.sep)):
        make_folder(target.parent)
    for path in filter(None, (target, extras.save_kernel, extras.report)):
        guard.claim(path)
    if resume and target.is_file():
        voice.tell(Outcome(source, target, "skipped", "its output exists"), alone=True)
        return 0

    with progress_bar(source.name, hidden=voice.quiet) as progress:
        outcome, before, result = finished = deblur_file(source, target, options, progress)
    if extras.save_kernel:
        write_kernel(
            extras.save_kernel,
            result.kernel,
            result.field.arrays() if result.field else None,
            [source],
        )
    if extras.report and is_report_name(extras.report):
        write_report(extras.report, [card_for(finished, preview_size(1))])
    elif extras.report:
        plots.save(plots.report(before, result), extras.report, [source])
    if not extras.reference:
        voice.tell(outcome, alone=True)
        return 0
    old, new = likeness(before, sharp), likeness(result.image, sharp)
    figures = {
        "psnr_before": old.psnr,
        "psnr_after": new.psnr,
        "ssim_before": old.ssim,
        "ssim_after": new.ssim,
    }
    voice.tell(outcome, alone=True, **figures)
    if not voice.as_json:
        say(f"PSNR {old.psnr:.2f} -> {new.psnr:.2f} dB, SSIM {old.ssim:.3f} -> {new.ssim:.3f}")
    return 0


def _target(source: Path, output: str | None) -> Path:
    if not output:
        return output_beside(source)
    is_folder = output.endswith(("/", os.sep)) or Path(output).is_dir()
    return output_inside(Path(output), source) if is_folder else Path(output)


def many(
    inputs: list[Path],
    output: Path | None,
    options: Options,
    extras: Extras,
    plan: Many,
    voice: Voice,
) -> int:
    from deblur_cli import _executors

    start, arrived = time.perf_counter(), []
    with about(inputs[0]):
        check_settings(options.kernel_size, options.strength, options.seed, options.threads)
    files = plan_outputs(inputs, output)
    if not (files.pairs or files.failed):
        raise InputError(f"{inputs[0]}: no pictures found; give {FORMAT_NAMES} files")
    if output:
        make_folder(output)
        check_writable(output / ".probe")
    jobs = plan.jobs or min(core_count(), len(files.pairs) or 1)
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
            kernel=extras.kernel,
            shared_kernel=options.shared_kernel,
            save_kernel=extras.save_kernel,
            report=extras.report,
            strength=options.strength,
            region=options.region,
            partial=options.partial,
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
