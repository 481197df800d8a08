"""Running each step of the product's own search on the cases, and keeping what it gives."""

import math
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from deblur.restore.arrays import dilate, shrink
from deblur.restore.check import Decision
from deblur.restore.deconvolve import deconvolve_picture
from deblur.restore.estimate import (
    Search,
    choose_finalists,
    finish_estimate,
    polish_kernel,
    propose_candidates,
    refine_kernel,
    refine_on_values,
    try_responses,
    with_response,
)
from deblur.restore.estimate.selection import Width, rank_candidates
from deblur.restore.estimate.varying import estimate_regions
from deblur.restore.measure import MARK_BLOCK, Photo, Sharpness, find_suspects
from deblur.restore.model import BlurEstimate, Poses
from fitting import corpus, marks, metrics
from fitting.chance import one_of
from fitting.sources import sources

_STREAKED = 0.35  # the share of the cases
_FALSE_MARK = 0.04  # the cost of one block that is masked for nothing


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


class Opened:
    """A case, ready to be searched and scored."""

    def __init__(self, store, name):
        self.case = store.read(cases, name)
        self._picture = self.case.picture()
        self.search = Search(corpus.survey_of(self._picture))

    def gains(self, estimate):
        """For each of `metrics.AMOUNTS`, in the green plane, which takes a third of the time."""
        green = self._picture[..., 1].copy()
        result, _ = deconvolve_picture(corpus.survey_of(green), estimate)
        return metrics.gains(green, result, self.case.original())

    def regions_gain(self, found):
        return np.interp(Decision.to_remove(found, None).amount, metrics.AMOUNTS, self.gains(found))


class Contest(NamedTuple):
    entrants: list
    merits: list | None  # where the picture is blurred all over

    @property
    def features(self):
        return [each.features for each in self.entrants]


class Responses(NamedTuple):
    """Features, each with what a camera's response gains over none."""

    alone: list
    rivals: tuple


def cases(store, name):
    return corpus.simulate(name, sources(store.folder / "sources"))


def suspects(store, name):
    """Rows of features, whether each is a mark, and its stake: as it is, and under marks."""
    case, rng = store.read(cases, name), np.random.default_rng(name[1] % 2**32)
    picture = case.picture()
    if case.label.group == "blurred" and case.label.pixels < 1e6 and rng.random() < _STREAKED:
        picture = marks.with_streaks(picture, case.label.kernel, rng)
    pairs, found = [(picture, np.zeros(picture.shape[:2], bool))], []
    if case.label.group == "blurred":
        layers = one_of(rng, marks.MARKS)(picture.shape[1::-1], rng)
        pairs.append(marks.lay_over(picture, layers))
    quality = rng.choice([0, rng.integers(75, 99)])
    for image, ink in pairs:
        photo = Photo(corpus.compress(image, int(quality)) if quality else image)
        for labels, features in find_suspects(photo, photo.whole):
            inked = (
                shrink(dilate(ink)[None, 1:, 1:], MARK_BLOCK)[0, : len(labels), : labels.shape[1]]
                > 0
            )
            shares = np.bincount(labels.ravel(), inked.ravel()) / np.bincount(labels.ravel()).clip(
                1
            )
            # A missed mark rings by its strength. A false one leaves its area blurred.
            is_mark = shares[1:] > 0.5
            stakes = np.exp(
                np.where(is_mark, features.area / 2 + features.crispness, features.area)
            )
            stakes *= np.where(is_mark, 1, _FALSE_MARK)
            found.append((np.column_stack(features), is_mark, stakes / (stakes.sum() + 1) ** 0.7))
    return case.label, found


def looks(store, name):
    opened = Opened(store, name)
    return opened.case.label, Sharpness.of(opened.search.survey)


def candidates(store, name):
    """Their merits are their kernels' qualities."""
    opened = Opened(store, name)
    found, truth = propose_candidates(opened.search), opened.case.label.kernel
    merits = None if truth is None else [metrics.quality(c.kernel, c.zoom, truth) for c in found]
    return Contest(found, merits)


def responses(store, name):
    """Of the true kernel, and of one that is refined under each response."""
    opened = Opened(store, name)
    search = opened.search

    def lead(on_light, on_values, *, is_fitted):
        ours = with_response(*on_light, math.inf, is_fitted)
        theirs = with_response(*on_values, -math.inf, is_fitted)
        return opened.gains(ours).max() - opened.gains(theirs).max()

    best = refine_kernel(search, next(r for r in ranking_of(store, name) if r.source.refinement))
    rival = refine_on_values(search, best)
    (best, light), (rival, encoded) = (try_responses(search, each) for each in (best, rival))
    polished = try_responses(search, polish_kernel(search, rival, encoded.encoded.misfit))
    true = try_responses(search, BlurEstimate(Poses.of(opened.case.label.kernel.astype("f"))))
    fitted = lead((best, light), polished, is_fitted=True)
    alone = [(true[1].features(), lead(true, true, is_fitted=False))]
    alone += [(each.features(), fitted) for each in (light, encoded)]
    return Responses(alone, (light.beside(encoded), fitted))


def finalists(store, name):
    """Their merits are their gains at each amount, had they been chosen."""
    opened = Opened(store, name)
    found, merits = choose_finalists(opened.search, ranking_of(store, name)), None
    if opened.case.label.group == "blurred":
        merits = [opened.gains(finish_estimate(opened.search, each)) for each in found]
    return Contest(found, merits)


def regions(store, name):
    """Their features and whether they improve the picture, or None if there are none."""
    opened = Opened(store, name)
    if (found := estimate_regions(opened.search)) is None:
        return None
    return found.features, opened.case.sharp is not None and opened.regions_gain(found) > 0


def width_of(store, name):
    return Width.of(store.read(looks, name)[1])


def ranking_of(store, name):
    return rank_candidates(store.read(candidates, name).entrants)
