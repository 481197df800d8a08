"""Running `deblur` on one file, or on the pictures of a pipe."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from deblur import InputError
from deblur.batch import SHOWN, Finished, Job, Options, Outcome, deblur_file, originals_for, report
from deblur.io import (
    Guard,
    Target,
    about,
    check_kernel_name,
    check_readable,
    check_writable,
    encode_kernel,
    formats,
    is_folder,
    make_folder,
    target_for,
    write_outputs,
)
from deblur_cli import _pipes
from deblur_cli._console import progress_bar
from deblur_cli._pipes import PIPE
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
    overwrite: bool

    @property
    def sends(self) -> bool:
        return self.output == PIPE and not is_folder(Path(PIPE))

    @property
    def folder(self) -> Path | None:
        output = self.output
        is_one = output and (output.endswith(("/", os.sep)) or is_folder(Path(output)))
        return Path(output) if output and is_one else None


def run(source: Path, options: Options, files: Files, voice: Voice) -> int:
    with about(source):
        options.check()
    if files.save_kernel:
        check_kernel_name(files.save_kernel)
    if files.report:
        report.check_any_name(files.report)
    if is_piped := _pipes.is_pipe(source):
        files = files._replace(output=files.output or PIPE)
    else:
        check_readable(source)
    if files.sends:
        _pipes.check_output()
        voice = voice._replace(aside=True)
    reference = files.reference and originals_for([source], files.reference).get(source)
    if files.reference and not reference:
        raise InputError(f"{files.reference}: it has no original named {source.stem}; add one")
    guard = Guard(
        [None if is_piped else source, files.kernel, reference], overwrite=files.overwrite
    )
    extras = {
        path: _claim_extra(path, files, guard) for path in (files.save_kernel, files.report) if path
    }
    if not is_piped:
        job = Job(source, _claim_picture(source, None, files, guard), reference)
        voice.tell(_finish(job, extras, options, files, voice), alone=True)
        return 0

    for number, (data, has_more) in enumerate(_pipes.received(options.max_megapixels), 1):
        if has_more and (
            extras or reference or options.shared_kernel or not (files.sends or files.folder)
        ):
            raise InputError(
                f"{_pipes.INPUT}: several pictures follow each other, and these options are for "
                "one; give -o - or a folder, and no report, reference or kernel to find for all"
            )
        name = Path("input" + f"_{number}" * (number > 1))
        source = Path(f"{_pipes.INPUT}, picture {number}") if number > 1 else _pipes.INPUT
        job = Job(source, _claim_picture(name, data, files, guard), reference, data)
        voice.tell(_finish(job, extras, options, files, voice), alone=True)
    return 0


def _claim_extra(path: Path, files: Files, guard: Guard) -> Target:
    if path.parent == files.folder:
        make_folder(path.parent)
    return guard.claim(path)


def _claim_picture(source: Path, data: bytes | None, files: Files, guard: Guard) -> Target:
    if files.sends:  # only its format counts
        name = "standard output" + (files.suffix or formats.true_suffix(source, data))
        return Target(Path(name), [], is_picture=True, is_finished=False, state=None)
    if files.output and not files.folder:
        path = Path(files.output)
        wanted = path.with_suffix(files.suffix or path.suffix)
        if formats.for_output(path) is not formats.for_output(wanted):
            raise InputError(f"{path}: its name and --format disagree; end it in {files.suffix}")
        return guard.claim(path, [data or source], is_picture=True)
    target = target_for(
        source, files.folder, guard, suffix=files.suffix, resume=files.resume, data=data
    )
    make_folder(target.path.parent)
    check_writable(target.path)
    return target


def _finish(
    job: Job, extras: dict[Path, Target], options: Options, files: Files, voice: Voice
) -> Outcome:
    page = files.report if files.report and report.is_report_name(files.report) else None
    readers = [] if job.data else [job.source]
    source = Path(PIPE) if job.data else job.source
    output = Path(PIPE) if files.sends else job.target.path
    if files.resume and job.target.is_finished:
        skipped = Outcome(source, output, "skipped", "its output exists")
        if page:
            shown = [report.Card(skipped)], page, report.preview_size(1), options.max_megapixels
            report.write_report(extras[page], report.with_earlier_work(*shown))
        return skipped
    count = SHOWN if page else int(bool(files.report))
    options = replace(options, listed=bool(count or voice.as_json), shown=count)
    with progress_bar(job.source.name, hidden=voice.quiet) as progress:
        finished = deblur_file(job, options, progress)
    finished = finished._replace(outcome=replace(finished.outcome, input=source, output=output))
    if files.sends:
        _pipes.send(finished.data)
    else:
        write_outputs([(job.target, finished.data)], readers)
    if path := files.save_kernel:
        field = finished.first.result.field
        data = encode_kernel(path, finished.kernel, field.arrays() if field else None)
        write_outputs([(extras[path], data)], readers)
    if page:
        card = report.card_for(finished, options, report.preview_size(1))
        is_repeatable = not (job.data or files.sends)
        report.write_report(extras[page], [card._replace(command=card.command * is_repeatable)])
    elif files.report:
        write_outputs([(extras[files.report], _plot(finished, files.report))], readers)
    return finished.outcome


def _plot(finished: Finished, path: Path) -> bytes:
    from deblur import plots

    return plots.encode(plots.report(finished.picture, finished.first, finished.top), path)
