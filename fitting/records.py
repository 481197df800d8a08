"""Running the search on a case, and keeping all that its judge saw."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial

from deblur.restore.search import _judge
from deblur.restore.search._search import Search
from deblur.restore.sharpen import Blur


@dataclass
class Record(_judge.Judge):
    """A judge that ranks as the real one does, and whose verdict is settled beforehand."""

    acts: bool = True
    contests: list = field(default_factory=list)  # each is a list of (proposal, evidence)
    case: dict | None = None
    blur: Blur | None = None
    gain: float = 0.0

    def hear(self, trials, proposals, each):
        evidence = super().hear(trials, proposals, each)
        self.contests.append(list(zip(proposals, evidence, strict=True)))
        return evidence

    def decide(self, trials, proposal, support):
        self.case = _judge.case_for(trials, proposal, support)
        return _judge.Ruling(float(self.acts), 1.0, True)


def searched(survey, judge):
    return Search(survey, None, 0, map, float, judge).run()


def record_of(case, folder=None):
    """With a folder, a record is made once. Empty it when the search or the last step changes."""
    path = folder and folder / f"{case.blurred.parent.name}-{case.blurred.stem}.pickle"
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    record = Record(acts=case.blurred_everywhere)
    record.blur = searched(case.survey(), record).blur
    if record.blur:
        record.gain = case.gain(record.blur)
    if path:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(record))
    return record


def records_of(cases, folder):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(record_of, folder=folder), cases))
