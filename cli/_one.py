"""Running `deblur` on one file, or on the pictures of a pipe: where each result goes."""

import os
from dataclasses import replace
from pathlib import Path

from deblur import InputError
from deblur.batch import SHOWN, FileOptions, Job, originals_for, report, run_job
from deblur.io import Guard, Target, check_readable, formats, is_folder, make_folder, target_for

from . import _pipes
from ._console import progress_bar
from ._pipes import PIPE
from ._voice import Voice


def run(source: Path, options: FileOptions, voice: Voice) -> int:
    if options.report:
        report.check_any_name(options.report)
    if is_piped := _pipes.is_pipe(source):
        options = replace(options, output=options.output or PIPE)
    else:
        check_readable(source)
    if _sends(options):
        _pipes.check_output()
        voice = voice._replace(aside=True)
    reference = options.reference and originals_for([source], options.reference).get(source)
    if options.reference and not reference:
        raise InputError(f"{options.reference}: it has no original named {source.stem}; add one")
    inputs = [None if is_piped else source, options.kernel_file, reference]
    guard = Guard(inputs, overwrite=options.overwrite)
    saved, drawn = (
        _claim_extra(path, options, guard) for path in (options.save_kernel, options.report)
    )
    page = drawn if drawn and report.is_report_name(drawn.path) else None
    shown, preview = (SHOWN, report.preview_size(1)) if page else (int(bool(drawn)), 0)
    options = replace(options, listed=bool(drawn or voice.as_json), shown=shown, preview=preview)

    def deblur(source: Path, name: Path, data: bytes | None) -> None:
        target = _claim_picture(name, data, options, guard)
        send = _pipes.send if _sends(options) else None
        job = Job(source, target, reference, data, send, saved, None if page else drawn)
        with progress_bar(source.name, hidden=voice.quiet) as progress:
            card = run_job(job, options, progress)
        if page:
            report.write_report(page, report.with_earlier_work([card], page.path, options))
        voice.tell(card.outcome, alone=True)

    if not is_piped:
        deblur(source, source, None)
        return 0
    is_for_one = saved or drawn or reference or options.shared_kernel
    for number, (data, has_more) in enumerate(_pipes.receive(options.max_megapixels), 1):
        if has_more and (is_for_one or not (_sends(options) or _folder(options))):
            raise InputError(
                f"{_pipes.INPUT}: several pictures follow each other, and these options are for "
                "one; give -o - or a folder, and no report, reference or kernel to find for all"
            )
        source = Path(f"{_pipes.INPUT}, picture {number}") if number > 1 else _pipes.INPUT
        deblur(source, Path("input" + f"_{number}" * (number > 1)), data)
    return 0


def _sends(options: FileOptions) -> bool:
    return options.output == PIPE and not is_folder(Path(PIPE))


def _folder(options: FileOptions) -> Path | None:
    output = options.output
    is_one = output and (output.endswith(("/", os.sep)) or is_folder(Path(output)))
    return Path(output) if output and is_one else None


def _claim_extra(path: Path | None, options: FileOptions, guard: Guard) -> Target | None:
    if path and path.parent == _folder(options):
        make_folder(path.parent)
    return guard.claim(path) if path else None


def _claim_picture(source: Path, data: bytes | None, options: FileOptions, guard: Guard) -> Target:
    suffix, folder = options.suffix, _folder(options)
    if _sends(options):  # only its format counts
        name = "standard output" + (suffix or formats.true_suffix(source, data))
        return Target(Path(name), [], is_picture=True, is_finished=False, state=None)
    if options.output and not folder:
        path = Path(options.output)
        if formats.for_output(path) is not formats.for_output(
            path.with_suffix(suffix or path.suffix)
        ):
            raise InputError(f"{path}: its name and --format disagree; end it in {suffix}")
        return guard.claim(path, [data or source], is_picture=True)
    return target_for(source, folder, guard, suffix=suffix, resume=options.skip_existing, data=data)
