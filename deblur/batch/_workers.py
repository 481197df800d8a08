"""Running files on any `concurrent.futures` executor, so that no failure costs the others."""

from collections.abc import Generator
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import replace
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple, TypeAlias

from deblur._errors import InputError, NoPictureError
from deblur.batch._one import Job, deblur_file
from deblur.batch._options import Options
from deblur.batch._outcome import Outcome
from deblur.batch.report import Card, card_for
from deblur.io import check_writable, make_folder, write_outputs

_Arrivals: TypeAlias = "SimpleQueue[tuple[Path, Path, Future[Card]]]"


class Task(NamedTuple):
    """What is done with each file. `preview` is the size of a report's pictures, or 0."""

    options: Options
    preview: int


def run_all(jobs: list[Job], task: Task, executor: Executor | None) -> Generator[Card, None, None]:
    if executor is None:
        yield from (_run(job, task) for job in jobs)
        return
    # A queue, because `as_completed` takes only the standard library's own futures.
    done: _Arrivals = SimpleQueue()
    futures = []
    try:
        for source, target, reference, _ in jobs:
            try:
                there = target._replace(path=target.path.absolute(), sources=[source.absolute()])
                future = executor.submit(
                    _run, Job(source.absolute(), there, reference and reference.absolute()), task
                )
            except BrokenExecutor as error:
                future = Future()
                future.set_exception(error)
            future.add_done_callback(partial(_arrive, done, source, target.path))
            futures.append(future)
        for _ in jobs:
            source, output, future = done.get()
            try:
                card = future.result()
            except InputError:  # no file raises it, so the executor itself has failed
                raise
            except Exception as error:
                cause = f"its worker died ({type(error).__name__}); run again, with fewer jobs"
                yield Card(Outcome(source, None, "failed", f"{source}: {cause}"))
            else:
                outcome = card.outcome
                message = outcome.message.replace(str(outcome.input), str(source))
                outcome = replace(outcome, input=source, output=outcome.output and output)
                yield card._replace(outcome=replace(outcome, message=message))
    finally:
        for future in futures:
            future.cancel()


def _arrive(done: _Arrivals, source: Path, target: Path, future: Future[Card]) -> None:
    done.put((source, target, future))


def _run(job: Job, task: Task) -> Card:
    source, target = job.source, job.target
    try:
        make_folder(target.path.parent)
        check_writable(target.path)
        finished = deblur_file(job, task.options)
        write_outputs([(target, finished.data)], [source])
        return (
            card_for(finished, task.options, task.preview)
            if task.preview
            else Card(finished.outcome)
        )
    except NoPictureError as error:
        warning = str(error).removeprefix(f"{source}: ").partition("; ")[0]
        return Card(Outcome(source, None, "skipped", warning, warnings=(f"skipped: {warning}",)))
    except InputError as error:
        message = str(error)
    except MemoryError:
        message = f"{source}: out of memory; run again, with fewer jobs"
    except Exception as error:  # a fault of ours must not cost the rest of the folder
        message = f"{source}: unexpected {error!r}; please report it"
    return Card(Outcome(source, None, "failed", message))
