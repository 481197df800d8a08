"""Running files on any `concurrent.futures` executor, so that no failure costs the others."""

from collections.abc import Generator
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import replace
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import TypeAlias

from deblur._errors import InputError, NoPictureError
from deblur.batch._job import run_job
from deblur.batch._one import Job
from deblur.batch._options import FileOptions
from deblur.batch._outcome import Outcome
from deblur.batch.report import Card

_Arrivals: TypeAlias = "SimpleQueue[tuple[Path, Path, Future[Card]]]"


def run_all(
    jobs: list[Job], options: FileOptions, executor: Executor | None
) -> Generator[Card, None, None]:
    """Those that were finished by an earlier run need no worker."""
    yield from (_run(job, options) for job in jobs if job.is_done(options))
    jobs = [job for job in jobs if not job.is_done(options)]
    if executor is None:
        yield from (_run(job, options) for job in jobs)
        return
    # A queue, because `as_completed` takes only the standard library's own futures.
    done: _Arrivals = SimpleQueue()
    futures = []
    try:
        for source, target, reference, *_ in jobs:
            try:
                there = target._replace(path=target.path.absolute(), sources=[source.absolute()])
                future = executor.submit(
                    _run, Job(source.absolute(), there, reference and reference.absolute()), options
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


def _run(job: Job, options: FileOptions) -> Card:
    source = job.source
    try:
        return run_job(job, options)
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
