"""Running each step of the product's own search on the cases, and keeping what it gives."""

import math
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from deblur.restore.search import Context, Scales, _finalists, _finding, _finishing, _refining
from deblur.restore.search._candidates import generated
from deblur.restore.search.blind import Poses
from deblur.restore.search.selection import Width, ranked
from deblur.restore.search.varying import find_regions
from deblur.restore.sharpen import sharpen
from deblur.restore.survey import Sharpness
from fitting import corpus, metrics
from fitting.sources import sources


class Store(NamedTuple):
    """A folder with a file for each step and case. Only `resume` trusts what it holds already."""

    folder: Path
    resume: bool = False

    def measured(self, step, names):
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


class Opened:
    """A case, ready to be searched and scored."""

    def __init__(self, store, name):
        self.case = store.read(cases, name)
        self._picture = self.case.picture()
        self.context = Context(Scales(corpus.surveyed(self._picture), None))

    def gains(self, blur):
        """For each of `metrics.AMOUNTS`, in the green plane, which takes a third of the time."""
        green = self._picture[..., 1].copy()
        result, _ = sharpen(corpus.surveyed(green), blur, 1, map, float)
        return metrics.gains(green, result, self.case.original())


class Contest(NamedTuple):
    entrants: list
    features: list
    merits: list | None  # where the picture is blurred all over


class Responses(NamedTuple):
    """Features, each with what a camera's response gains over none."""

    alone: list
    rivals: tuple


def cases(store, name):
    return corpus.simulated(name, sources(store.folder / "sources"))


def looks(store, name):
    opened = Opened(store, name)
    return opened.case.label, Sharpness.of(opened.context.scales.survey)


def candidates(store, name):
    """Their merits are their kernels' qualities."""
    opened, width = Opened(store, name), width_of(store, name)
    found, features = generated(opened.context, width)
    truth = opened.case.label.kernel
    merits = None if truth is None else [metrics.quality(c.kernel, c.zoom, truth) for c in found]
    return Contest(found, features, merits)


def responses(store, name):
    """Of the true kernel, and of one that is refined under each response."""
    opened = Opened(store, name)
    context = opened.context
    start = next(r for r in ranking_of(store, name) if r.candidate.source not in _finalists.ROUND)
    best = _refining.refined(context, start.candidate)
    rival = _finishing.on_encoded(context, best)
    light, encoded = (_finishing.calibration_of(context, each) for each in (best, rival))
    rival = _finishing.polished(context, rival, encoded.trials.encoded.misfit)
    blurs = (
        _finishing.tempered(light.blur(math.inf)),
        _finishing.calibration_of(context, rival).blur(-math.inf),
    )
    lead = opened.gains(blurs[0]).max() - opened.gains(blurs[1]).max()
    true = best._replace(poses=Poses.of(opened.case.label.kernel.astype("f")), zoom=1.0)
    true = _finishing.calibration_of(context, true)
    gains = [opened.gains(true.blur(odds)).max() for odds in (math.inf, -math.inf)]
    alone = [(each.trials.features(), lead) for each in (light, encoded)]
    return Responses(
        [(true.trials.features(), gains[0] - gains[1]), *alone],
        (light.trials.beside(encoded.trials), lead),
    )


def finalists(store, name):
    """Their merits are their gains at each amount, had they been chosen."""
    opened, given = Opened(store, name), (width_of(store, name), ranking_of(store, name))
    found, features = _finalists.shortlisted(opened.context, *given)
    merits = None
    if opened.case.label.group == "blurred":
        merits = [opened.gains(_finishing.finished(opened.context, each)[1]) for each in found]
    return Contest(found, features, merits)


def regions(store, name):
    """Their features and whether they improve the picture, or None if there are none."""
    opened = Opened(store, name)
    view = opened.context.scales.entire(_finding.REGIONS)
    if (found := find_regions(view, map)) is None:
        return None
    if opened.case.sharp is None:
        return found.features, False
    blur = _finishing.calibrated(opened.context, found.mosaic, view.zoom)
    return found.features, opened.gains(blur)[-1] > 0


def width_of(store, name):
    return Width.of(store.read(looks, name)[1])


def ranking_of(store, name):
    contest = store.read(candidates, name)
    return ranked(contest.entrants, contest.features)
