"""A picture on standard input or output. It passes through a private file, as the readers need."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from deblur import InputError
from deblur.batch import Outcome

PIPE = "-"


class Pipes:
    def __init__(self, folder: Path) -> None:
        self._folder, self._names = folder, dict[Path, str]()

    def read(self) -> Path:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(
                "standard input: no picture comes through it; pipe one, or name a file"
            )
        path = self._file("input", "standard input")
        with path.open("wb") as file:
            shutil.copyfileobj(sys.stdin.buffer, file)
        return path

    def output(self, suffix: str) -> Path:
        if sys.stdout.isatty():
            raise InputError("standard output: it is a terminal; pipe it, or name a file with -o")
        return self._file("output" + suffix, "standard output")

    def deliver(self, outcome: Outcome) -> Outcome:
        """Send the output, if it is to be piped. The outcome then calls each pipe by its dash."""
        if outcome.output and outcome.output in self._names:
            with outcome.output.open("rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
            sys.stdout.buffer.flush()
            outcome = replace(outcome, output=Path(PIPE))
        return replace(outcome, input=Path(PIPE)) if outcome.input in self._names else outcome

    def renamed(self, message: str) -> str:
        for path, name in self._names.items():
            message = message.replace(str(path), name)
        return message

    def _file(self, name: str, title: str) -> Path:
        self._names[self._folder / name] = title
        return self._folder / name


@contextmanager
def piped() -> Iterator[Pipes]:
    with tempfile.TemporaryDirectory(prefix="deblur-") as folder:
        pipes = Pipes(Path(folder))
        try:
            yield pipes
        except InputError as error:
            raise InputError(pipes.renamed(str(error))) from error
