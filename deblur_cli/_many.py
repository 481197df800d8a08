"""Running `deblur` on many files."""

import time
from pathlib import Path

from deblur import InputError
from deblur.batch import Options, Outcome, deblur_files
from deblur.io import about, formats, pictures_in
from deblur.restore import core_count
from deblur_cli import _cluster, _processes
from deblur_cli._console import progress_bar
from deblur_cli._one import Files
from deblur_cli._voice import Voice


def run(
    inputs: list[Path],
    options: Options,
    files: Files,
    voice: Voice,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    start, arrived, output = time.perf_counter(), [], Path(files.output) if files.output else None
    with about(inputs[0]):
        options.check()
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

        deblur_files(
            inputs,
            output,
            kernel_size=options.kernel_size,
            kernel=files.kernel or options.kernel_name,
            voxel_size=options.voxel_size,
            shared_kernel=options.shared_kernel,
            save_kernel=files.save_kernel,
            report=files.report,
            reference=files.reference,
            format=files.suffix,
            quality=options.quality,
            amount=options.amount,
            candidate=options.candidate,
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
            skip_existing=files.resume,
            overwrite=files.overwrite,
            executor=executor,
            progress=arrive,
        )
    voice.sum_up(arrived, start)
    return int(any(each.status == "failed" for each in arrived))
