"""Running a step on many cases, and keeping what it gives."""

import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits


class Store(NamedTuple):
    """A folder with a file for each step and case. Only `resume` trusts what it holds already."""

    folder: Path
    resume: bool = False

    def measure(self, step, names):
        """Each call has new processes, so that they see the models that have been fitted by now."""
        (self.folder / step.__name__).mkdir(parents=True, exist_ok=True)
        due = [name for name in names if not (self.resume and self._path(step, name).exists())]
        with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
            for count, _ in enumerate(pool.map(partial(self._measure, step), due), 1):
                end = "\n" if count == len(due) else "\r"
                if count == len(due) or sys.stderr.isatty():
                    print(f"{step.__name__}: {count} of {len(due)}", end=end, file=sys.stderr)
        return (self.read(step, name) for name in names)

    def read(self, step, name):
        return pickle.loads(self._path(step, name).read_bytes())

    def _measure(self, step, name):
        draft = self._path(step, name).with_suffix(".part")
        draft.write_bytes(pickle.dumps(step(self, name)))
        draft.replace(self._path(step, name))

    def _path(self, step, name):
        return self.folder / step.__name__ / "{}-{}.pickle".format(*name)
