"""Running the search on a case, and keeping all that its judge saw."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from itertools import compress, count

from deblur.restore.search import _judge
from deblur.restore.search._proposals import blurs
from deblur.restore.search._search import Finding, Search
from deblur.restore.sharpen import Blur


@dataclass
class Record(_judge.Judge):
    """A judge that ranks as the real one does, and whose verdicts are settled beforehand."""

    look: dict | None = None
    contests: list = field(default_factory=list)  # each is a list of tried proposals
    shortlist: list | None = None
    case: dict | None = None
    blur: Blur | None = None
    gain: float = 0.0
    roll_case: dict | None = None
    roll_gain: float = 0.0
    _prior = 0

    def rank(self, proposals):
        tried = [each for each in proposals if each.evidence]
        grown = ({id(each) for each in old} <= set(map(id, tried)) for old in self.contests)
        place = next(compress(count(), grown), len(self.contests))
        self.contests[place : place + 1] = [tried]  # one that has only grown keeps its place
        return super().rank(proposals)

    def sees_promise(self, ranked, glance):
        return True

    def decide(self, case, support):
        self.case = case | support.evidence()
        return _judge.rule_on(self.case, 0)

    def prefers(self, case):
        self.roll_case = case
        return 1.0


def recorded(case):
    """Both one kernel and any roll are carried through, whatever the judge would have said."""
    record = Record()
    search = Search(case.survey(), None, "roll", 0, map, float, record)
    if isinstance(trials := search.opening(), Finding):
        return record
    record.look = {"bias": 1.0} | trials.first_look()
    canvass = search.canvass()
    record.shortlist = blurs(canvass.second(canvass.first(trials, 1.0), hopeful=True))
    best, _ = search.hearing(record.shortlist)
    if case.blurred_everywhere:
        record.blur = search.accepted(best, _judge.Ruling(1, 1, True)).blur
        record.gain = case.gain(record.blur)
    if rolled := search.rolled(best, _judge.Ruling(1, 0, True)):
        record.roll_gain = case.gain(rolled.blur) if case.blurred_everywhere else -1.0
    return record


def record_of(case, folder=None):
    """With a folder, a record is made once. Empty it when the search or the last step changes."""
    path = folder and folder / f"{case.blurred.parent.name}-{case.blurred.stem}.pickle"
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    record = recorded(case)
    if path:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(record))
    return record


def records_of(cases, folder):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(record_of, folder=folder), cases))
