"""The steps of the product's own method, as a `Store` runs them on a case."""

import math
from typing import NamedTuple

import numpy as np

from deblur.restore.arrays import dilate, kernels, local_mean, shrink
from deblur.restore.check import BLOCK, Change, CheckFeatures, Comparison, Decision, PartFeatures
from deblur.restore.deconvolve import deconvolve_picture
from deblur.restore.estimate import (
    PLAINLY_FINE,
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
from deblur.restore.estimate.selection import Width, predict_gains, rank_candidates
from deblur.restore.estimate.varying import estimate_regions
from deblur.restore.inputs import Options
from deblur.restore.measure import MARK_BLOCK, Photo, Sharpness, find_suspects
from deblur.restore.model import BlurEstimate, Poses
from fitting import blurs, corpus, marks, metrics
from fitting.chance import between, one_of
from fitting.retouching import compress
from fitting.sources import sources

_KINDS = {1: 5, 2: 3, 3: 2}  # how often a picture has so many kinds of mark
_STREAKED = 0.65  # the share of the cases
_PASTED = 0.3  # the share of the cases that get a sharp part, to fit the check of parts on
_BLOCKS = 60  # of each case
_FALSE_STREAK = 3
_FALSE_MARK = 0.04  # the cost of one block that is masked for nothing


class Opened:
    """A case, ready to be searched and scored."""

    def __init__(self, store, name):
        self.case = store.read(cases, name)
        self._picture = self.case.picture()
        self.search = Search(
            corpus.survey_of(self._picture), Options(kernel_size=self.case.label.size)
        )

    def gains(self, estimate):
        """For each of `metrics.AMOUNTS`, in the green plane, which takes a third of the time."""
        green = self._picture[..., 1].copy()
        result, _ = deconvolve_picture(corpus.survey_of(green), estimate)
        return metrics.merits(green, result, self.case.original()).gains

    def outcome(self, finalist):
        """As a user would get it, but for the amount."""
        survey, estimate = self.search.survey, finish_estimate(self.search, finalist)
        result, _ = deconvolve_picture(survey, estimate)
        (change := Change.of(survey, result, estimate)).scale(survey, result, 1)
        merits = metrics.merits(self._picture[..., 1], result[..., 1], self.case.original())
        features = CheckFeatures(change.features, finalist.features, self.search.width.picture)
        return Outcome(self.case.label, finalist, features, merits)

    def regions_gain(self, found):
        return np.interp(Decision.to_remove(found, None).amount, metrics.AMOUNTS, self.gains(found))


class Contest(NamedTuple):
    entrants: list
    merits: list | None  # where the picture is blurred all over

    @property
    def features(self):
        return [each.features for each in self.entrants]


class Outcome(NamedTuple):
    label: corpus.Label
    finalist: BlurEstimate
    features: CheckFeatures
    merits: metrics.Merits


class Responses(NamedTuple):
    """Features, each with what a camera's response gains over none."""

    alone: list
    rivals: tuple


def cases(store, name):
    return corpus.make(name, sources(store.folder / "sources"))


def suspects(store, name):
    """Rows of features, whether each is a mark, and its stake: as it is, and under marks."""
    case, rng = store.read(cases, name), np.random.default_rng(name[1] % 2**32)
    picture = case.picture()
    if case.label.group == "blurred" and case.label.pixels < 1e6 and rng.random() < _STREAKED:
        picture = marks.with_streaks(picture, case.label.kernel, rng)
    pairs, found = [(picture, np.zeros(picture.shape[:2], bool))], []
    if case.label.group == "blurred":
        kinds = [one_of(rng, marks.MARKS) for _ in range(one_of(rng, _KINDS))]
        layers = [layer for kind in kinds for layer in kind(picture.shape[1::-1], rng)]
        pairs.append(marks.lay_over(picture, layers))
    quality = rng.choice([0, rng.integers(75, 99)]) if case.label.group == "blurred" else 0
    for image, ink in pairs:
        photo = Photo(compress(image, int(quality)) if quality else image)
        for labels, features in find_suspects(photo, photo.whole):
            inked = (
                shrink(dilate(ink)[None, 1:, 1:], MARK_BLOCK)[0, : len(labels), : labels.shape[1]]
                > 0
            )
            shares = np.bincount(labels.ravel(), inked.ravel()) / np.bincount(labels.ravel()).clip(
                1
            )
            # A missed mark rings by its strength. A false one leaves its area blurred, and in a
            # blurred picture a crisp one is a streak that shows.
            is_mark = shares[1:] > 0.5
            stakes = np.exp(
                np.where(is_mark, features.area / 2 + features.crispness, features.area)
            )
            stakes *= np.where(is_mark, 1, _FALSE_MARK)
            stakes /= (stakes.sum() + 1) ** 0.7
            if case.label.group == "blurred":
                stakes *= np.where(is_mark, 1, 1 + _FALSE_STREAK * np.exp(features.crispness))
            found.append((np.column_stack(features), is_mark, stakes))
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

    def lead(on_light, on_values):
        ours, theirs = with_response(*on_light, math.inf), with_response(*on_values, -math.inf)
        return opened.gains(ours).max() - opened.gains(theirs).max()

    best = refine_kernel(search, next(r for r in ranking_of(store, name) if r.source.refinement))
    rival = refine_on_values(search, best)
    (best, light), (rival, encoded) = (try_responses(search, each) for each in (best, rival))
    polished = try_responses(search, polish_kernel(search, rival, encoded.encoded.misfit))
    true = try_responses(search, BlurEstimate(Poses.of(opened.case.label.kernel.astype("f"))))
    fitted = lead((best, light), polished)
    alone = [(true[1].features(), lead(true, true))]
    alone += [(each.features(), fitted) for each in (light, encoded)]
    return Responses(alone, (light.beside(encoded), fitted))


def finalists(store, name):
    return choose_finalists(Opened(store, name).search, ranking_of(store, name))


def parts(store, name):
    """Some blocks' features, and the errors before and after. Some cases get a sharp part first."""
    opened, rng = Opened(store, name), np.random.default_rng(name[1])
    found = store.read(finalists, name)
    estimate = finish_estimate(opened.search, found[rng.choice([0, rng.integers(len(found))])])
    picture, sharp = opened.case.picture()[..., 1].copy(), opened.case.original()
    if opened.case.label.group == "blurred" and rng.random() < _PASTED:
        cover = blurs.silhouette(sharp.shape, rng, between(rng, 0.02, 0.4))[0]
        sharp = sharp + cover * (
            local_mean(np.float32(sharp[None]), between(rng, 0.3, 1.3))[0] - sharp
        )
        picture = compress(np.uint8(np.rint(picture + cover * (sharp - picture))), 95)
    survey = corpus.survey_of(picture)
    result, _ = deconvolve_picture(survey, estimate)
    seen = Comparison.of(survey.photo, result, estimate, survey.photo.whole)
    rows = PartFeatures.of(seen).rows()
    errors = metrics.block_errors(picture, result, sharp, seen.factor, BLOCK).reshape(2, -1)
    chances = np.exp(seen.blocks.change).ravel().astype(float)
    some = rng.choice(len(rows), _BLOCKS, p=chances / chances.sum())
    return rows[some], errors[:, some].T


def outcomes(store, name):
    """Of each finalist. Where there is nothing to regain, of the one that would be chosen, and of
    the widest: the check must have seen what a long kernel does to a fine picture.
    """
    opened, found = Opened(store, name), store.read(finalists, name)
    if not opened.case.label.can_be_regained:
        widest = np.argmax([kernels.spread(each.kernel) / each.zoom for each in found])
        found = [found[n] for n in sorted({predict_gains(found).argmax(), widest})]
    return list(map(opened.outcome, found))


def regions(store, name):
    """Their features and whether they improve the picture, or None if there are none."""
    opened = Opened(store, name)
    if (found := estimate_regions(opened.search)) is None:
        return None
    return found.features, opened.case.sharp is not None and opened.regions_gain(found) > 0


def width_of(store, name):
    return Width.of(store.read(looks, name)[1])


def is_plainly_sharp(store, name):
    """Whether it would not be searched, even with a kernel size."""
    width = width_of(store, name)
    return width.odds < PLAINLY_FINE and not width.is_soft


def ranking_of(store, name):
    return rank_candidates(store.read(candidates, name).entrants)
