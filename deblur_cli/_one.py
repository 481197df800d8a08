"""Running `deblur` on one file."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from deblur import InputError
from deblur.batch import SHOWN, Finished, Job, Options, Outcome, deblur_file, originals_for, report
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
    formats,
    is_file,
    is_folder,
    make_folder,
    target_for,
    write_kernel,
)
from deblur_cli._console import progress_bar
from deblur_cli._pipes import PIPE, piped
from deblur_cli._voice import Voice


class Files(NamedTuple):
    """The paths of a run, besides its inputs, and what is done with them."""

    output: str | None
    kernel: Path | None
    save_kernel: Path | None
    report: Path | None
    reference: Path | None
    suffix: str | None
    resume: bool


def is_piped(source: Path) -> bool:
    """A file of that name wins."""
    return str(source) == PIPE and not os.path.lexists(PIPE)


def run(source: Path, options: Options, files: Files, voice: Voice) -> int:
    with about(source):
        options.check()
    _check_names(files)
    sends = (files.output == PIPE and not is_folder(Path(PIPE))) or (
        is_piped(source) and not files.output
    )
    if not (sends or is_piped(source)):
        voice.tell(_finished(source, options, files, voice, sources=[source]), alone=True)
        return 0
    with piped() as pipes:
        own, source = (
            [] if is_piped(source) else [source],
            pipes.read() if is_piped(source) else source,
        )
        if sends:
            output = pipes.output(files.suffix or formats.true_suffix(source))
            files, voice = files._replace(output=str(output)), voice._replace(aside=True)
        outcome = _finished(source, options, files, voice, sources=own, is_repeatable=False)
        voice.tell(pipes.deliver(outcome), alone=True)
    return 0


def _check_names(files: Files) -> None:
    if files.save_kernel:
        check_kernel_name(files.save_kernel)
    if files.report:
        report.check_any_name(files.report)


def _finished(
    source: Path,
    options: Options,
    files: Files,
    voice: Voice,
    *,
    sources: list[Path],
    is_repeatable: bool = True,
) -> Outcome:
    """`sources` are the user's own files, whose readers may read the outputs."""
    check_readable(source)
    reference = files.reference and originals_for([source], files.reference).get(source)
    if files.reference and not reference:
        raise InputError(f"{files.reference}: it has no original named {source.stem}; add one")
    job = Job(source, _claimed(source, files, reference), reference, sources)
    page = files.report if files.report and report.is_report_name(files.report) else None
    if files.resume and is_file(job.target.path):
        skipped = Outcome(source, job.target.path, "skipped", "its output exists")
        if page:
            shown = [report.Card(skipped)], page, report.preview_size(1), options.max_megapixels
            report.write_report(page, report.with_earlier_work(*shown))
        return skipped
    count = SHOWN if page else int(bool(files.report))
    options = replace(options, listed=bool(count or voice.as_json), shown=count)
    with progress_bar(source.name, hidden=voice.quiet) as progress:
        finished = deblur_file(job, options, progress)
    result = finished.first.result
    if files.save_kernel:
        write_kernel(
            files.save_kernel,
            finished.kernel,
            result.field.arrays() if result.field else None,
            sources,
        )
    if page:
        card = report.card_for(finished, options, report.preview_size(1))
        if not is_repeatable:
            card = card._replace(
                command="", outcome=replace(card.outcome, input=(*sources, Path(PIPE))[0])
            )
        report.write_report(page, [card])
    elif files.report:
        _plot(finished, files.report, sources)
    return finished.outcome


def _plot(finished: Finished, path: Path, sources: list[Path]) -> None:
    from deblur import plots

    plots.save(
        plots.report(finished.picture, finished.first, finished.top), path, sources, "report"
    )


def _claimed(source: Path, files: Files, reference: Path | None) -> Target:
    """Where the picture goes, once it is sure that all the files may be written."""
    guard, output = Guard([source, files.kernel, reference]), files.output
    path = Path(output) if output else None
    folder = (
        path if output and (output.endswith(("/", os.sep)) or is_folder(Path(output))) else None
    )
    for extra, kind in (files.save_kernel, KERNEL), (files.report, REPORT):
        if extra:
            if extra.parent == folder:
                make_folder(extra.parent)
            guard.claim(extra, kind)
    if path and not folder:
        if formats.for_output(path) is not formats.for_output(
            path.with_suffix(files.suffix or path.suffix)
        ):
            raise InputError(f"{path}: its name and --format disagree; end it in {files.suffix}")
        if not (files.resume and is_file(path)):
            guard.claim(path, PICTURE)
        return Target(path)
    target = target_for(source, folder, guard, suffix=files.suffix, resume=files.resume)
    make_folder(target.path.parent)
    check_writable(target.path)
    return target
