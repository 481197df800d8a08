"""Running `deblur` on many files."""

import time
from dataclasses import replace
from pathlib import Path

from deblur import InputError
from deblur.batch import FileOptions, Outcome, core_count, run_files
from deblur.io import formats, pictures_in

from . import _cluster, _processes
from ._console import progress_bar
from ._voice import Voice


def run(
    inputs: list[Path], options: FileOptions, voice: Voice, jobs: int | None, scheduler: str | None
) -> int:
    start, arrived = time.perf_counter(), []
    output = Path(options.output) if options.output else None
    if not (count := len(pictures_in(inputs, output))):
        raise InputError(f"{inputs[0]}: no pictures found; give {formats.NAMES} files")
    spare = 1 if jobs or scheduler else core_count() // min(core_count(), count)
    workers = (
        _cluster.cluster(scheduler)
        if scheduler
        else _processes.local(jobs or min(core_count(), count))
    )
    with workers as executor, progress_bar("deblurring", hidden=voice.quiet) as progress:

        def arrive(outcome: Outcome, total: int) -> None:
            arrived.append(outcome)
            voice.tell(outcome, alone=False)
            progress(len(arrived) / total)

        run_files(inputs, replace(options, threads=options.threads or spare), executor, arrive)
    voice.sum_up(arrived, start)
    return int(any(each.status == "failed" for each in arrived))
