"""Running `deblur` on one file or on many, and saying what happened."""

import os
import time
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from deblur import InputError
from deblur.batch import (
    Card,
    Options,
    Outcome,
    card_for,
    check_reference,
    deblur_file,
    deblur_files,
    is_report_name,
    likeness,
    preview_size,
    with_earlier_work,
    write_report,
)
from deblur.io import (
    KERNEL,
    PICTURE,
    REPORT,
    Guard,
    Target,
    about,
    check_kernel_name,
    check_readable,
    check_writable,
    count_sources,
    formats,
    is_file,
    is_folder,
    make_folder,
    read_kernel,
    read_picture,
    target_for,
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
    check_readable(source)
    if extras.save_kernel:
        check_kernel_name(extras.save_kernel)
    if extras.report and not is_report_name(extras.report):
        from deblur import plots

        plots.check_name(extras.report)
    if extras.reference:
        pictures = (read_picture(p, options.max_megapixels) for p in (extras.reference, source))
        sharp, first = (each.shown(each.pages[0]) for each in pictures)
        with about(extras.reference):
            check_reference(first.shape, sharp)
    target = _claimed(source, output, extras, resume=resume)
    if resume and is_file(target.path):
        skipped = Outcome(source, target.path, "skipped", "its output exists")
        if extras.report and is_report_name(extras.report):
            shown = [Card(skipped)], extras.report, preview_size(1), options.max_megapixels
            write_report(extras.report, with_earlier_work(*shown))
        voice.tell(skipped, alone=True)
        return 0

    with progress_bar(source.name, hidden=voice.quiet) as progress:
        outcome, before, result, stored = finished = deblur_file(source, target, options, progress)
    if extras.save_kernel:
        write_kernel(
            extras.save_kernel,
            stored.kernel,
            stored.field.arrays() if stored.field else None,
            [source],
        )
    if extras.report and is_report_name(extras.report):
        write_report(extras.report, [card_for(finished, preview_size(1))])
    elif extras.report:
        plots.save(plots.report(before, result), extras.report, [source], "report")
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


def _claimed(source: Path, output: str | None, extras: Extras, *, resume: bool) -> Target:
    """Where the picture goes, once it is sure that all the files may be written."""
    guard, path = Guard([source, extras.kernel, extras.reference]), Path(output) if output else None
    folder = (
        path if output and (output.endswith(("/", os.sep)) or is_folder(Path(output))) else None
    )
    for extra, kind in (extras.save_kernel, KERNEL), (extras.report, REPORT):
        if extra:
            if extra.parent == folder:
                make_folder(extra.parent)
            guard.claim(extra, kind)
    if path and not folder:
        formats.for_output(path)
        if not (resume and is_file(path)):
            guard.claim(path, PICTURE)
        return Target(path)
    target = target_for(source, folder, guard, resume=resume)
    make_folder(target.path.parent)
    check_writable(target.path)
    return target


def many(
    inputs: list[Path],
    output: Path | None,
    options: Options,
    extras: Extras,
    plan: Many,
    voice: Voice,
) -> int:
    from deblur_cli import _cluster, _processes

    start, arrived = time.perf_counter(), []
    with about(inputs[0]):
        check_settings(options.kernel_size, options.strength, options.seed, options.threads)
    sources = count_sources(inputs, output)
    if not sources:
        raise InputError(f"{inputs[0]}: no pictures found; give {formats.NAMES} files")
    jobs = plan.jobs or min(core_count(), sources)
    spare = 1 if plan.jobs or plan.scheduler else core_count() // jobs

    workers = _cluster.cluster(plan.scheduler) if plan.scheduler else _processes.local(jobs)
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
