"""All that is done for one file, whether it is alone, one of many, or comes through a pipe."""

from dataclasses import replace
from pathlib import Path

from deblur.batch._one import Job, deblur_file
from deblur.batch._options import FileOptions
from deblur.batch._outcome import Outcome
from deblur.batch.report import Card, card_for
from deblur.io import check_writable, encode_kernel, make_folder, write_outputs
from deblur.restore import Progress, no_progress

_PIPE = Path("-")


def run_job(job: Job, options: FileOptions, progress: Progress = no_progress) -> Card:
    """The card has pictures only if the options have a `preview`."""
    source, readers = (_PIPE, []) if job.data else (job.source, [job.source])
    output = _PIPE if job.send else job.target.path
    if job.is_done(options):
        return Card(Outcome(source, output, "skipped", "its output exists"))
    if not job.send:
        make_folder(output.parent)
        check_writable(output)
    done = deblur_file(job, options, progress)
    done = done._replace(outcome=replace(done.outcome, input=source, output=output))
    if job.send:
        job.send(done.data)
    else:
        write_outputs([(job.target, done.data)], readers)
    if target := job.saved_kernel:
        field = done.decision.estimate.field
        data = encode_kernel(target.path, done.kernel, field.arrays() if field else None)
        write_outputs([(target, data)], readers)
    if target := job.plot:
        from deblur import plots  # slow to import

        figure = plots.report(done.picture, done.image, done.decision, done.top)
        write_outputs([(target, plots.encode(figure, target.path))], readers)
    if not options.preview:
        return Card(done.outcome)
    card = card_for(done, options)
    return card._replace(command="") if job.data or job.send else card
