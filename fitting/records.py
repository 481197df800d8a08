"""Running the search on a case, and keeping all that its judge saw."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial

from deblur.restore.search import _judge
from deblur.restore.search._search import Search
from deblur.restore.sharpen import Blur, sharpen


@dataclass
class Record(_judge.Judge):
    """A judge that ranks as the real one does, and always acts."""

    contests: list = field(default_factory=list)  # each is a list of (proposal, evidence)
    case: dict | None = None
    blur: Blur | None = None
    gain: float = 0.0

    def rank(self, trials, proposals, each):
        contest = [(entry, _judge.evidence_for(trials, entry)) for entry in proposals]
        self.contests.append(contest)
        return [entry for entry, _ in sorted(contest, key=lambda e: -_judge.weigh("merit", e[1]))]

    def decide(self, trials, proposal, agreement):
        self.case = _judge.case_for(trials, proposal, agreement)
        return _judge.Ruling(1.0, True)


def searched(survey, judge):
    return Search(survey, None, 0, map, float, judge).run()


def sharpened(survey, blur):
    return sharpen(survey, blur, 1, map, float)[0]


def record_of(case, folder=None):
    """With a folder, a record is made once. Empty it when the search or the last step changes."""
    path = folder and folder / f"{case.blurred.parent.name}-{case.blurred.stem}.pickle"
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    record, survey = Record(), case.survey()
    record.blur = searched(survey, record).blur
    if record.blur:
        record.gain = case.gain(sharpened(survey, record.blur))
    if path:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(record))
    return record


def records_of(cases, folder):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(record_of, folder=folder), cases))
