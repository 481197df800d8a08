"""A picture that is blurred in parts: a kernel for each region, or none."""

import math
from typing import NamedTuple

import numpy as np

from deblur._typing import Array, Indices, Pixels
from deblur.restore.arrays import differences, dilate, kernels, local_mean, split_evenly
from deblur.restore.estimate._response import calibrate
from deblur.restore.estimate._search import Search
from deblur.restore.estimate.generators import best_line
from deblur.restore.estimate.varying._bank import BLOCK, Bank, bank
from deblur.restore.estimate.varying._blocks import GAMMA, block_costs
from deblur.restore.fitted import SETTINGS
from deblur.restore.measure import Spectrum, View
from deblur.restore.model import BlurEstimate, Field, Poses

FITTED = SETTINGS["regions"]
_PIXELS = 500_000  # in the view
_ROUNDS, _GROWTH = 4, 10
_FEWEST, _ALIKE = 6, 0.25  # cells in a moving region, and how unlike their lines may be
_BESIDE = 0.3  # of the evidence, for a defocus in a picture that has a sure region
_NATS = 20  # evidence beyond this counts by its logarithm


class RegionFeatures(NamedTuple):
    """What the model `regions` sees."""

    evidence: float  # the logarithm of the surest region's, in multiples of what one needs


def estimate_regions(search: Search) -> BlurEstimate | None:
    """Those of a whole picture, if it has any. Dark bands must show a blur, which then spreads."""
    view = search.entire(_PIXELS)
    if min(view.shape) < 2 * BLOCK:
        return None
    blurs = bank()
    costs = block_costs(view, blurs, search.pool)
    own = costs[..., : len(blurs.kernels)].copy()
    rival = np.minimum(own[..., 0], costs[..., len(blurs.kernels) :].min(2))
    own[..., 0] = np.minimum(rival + FITTED["handicap"], costs[..., blurs.sharp].min(2))
    labels, palette = _agree(own, blurs), blurs.kernels.copy()
    margins, scores = _margin(own[..., 0], own, labels), [0.0]
    for region in _regions((labels > 0) & ~blurs.moving[labels]):
        scores.append(float(margins[region].sum()) / FITTED["lens_evidence"])
        labels[region] *= scores[-1] > _BESIDE
    for region in _regions(blurs.moving[labels]):
        scores.append(_motion(view, labels, region, blurs, palette) / FITTED["motion_evidence"])
        labels[region] *= scores[-1] > 1
    if max(scores) <= 1:
        return None
    labels = _grow(labels, own, costs[..., blurs.sharp].min(2), blurs)
    labels *= _steepness(view, blurs.spans[labels]) < 1
    used, cells = np.unique(palette[np.unique(labels)], axis=0, return_inverse=True)
    cells = cells.ravel()[np.searchsorted(np.unique(labels), labels)]
    field = Field.even(used, cells, view.shape).crop(-view.corners[0], view.shape)
    commonest = used[(np.bincount(cells.ravel()) * ~field.is_sharp).argmax()]
    features = RegionFeatures(math.log(max(scores)))
    field = search.for_deconvolution(field, view.zoom)
    found = BlurEstimate(Poses.of(commonest), view.zoom, features=features, field=field)
    return calibrate(search.survey, found, search.pool)


def _regions(cells: Pixels) -> list[Pixels]:
    numbers = kernels.islands(cells)
    return [numbers == number for number in range(1, numbers.max() + 1)]


def _motion(view: View, labels: Indices, region: Pixels, blurs: Bank, palette: Array) -> float:
    """The evidence that a region moved. Its exact line takes the place of those near it.

    In one block, parallel edges look like a move along them. The region's whole spectrum is fine
    enough to show a move's bands.
    """
    if region.sum() < _FEWEST:
        return 0.0
    usual = np.exp(-FITTED["strictness"] * blurs.unlike[labels[region]]).sum(0).argmax()
    cells = dilate(region & (blurs.unlike[usual][labels] < _ALIKE)).astype(np.intp)
    inside = Field.even(palette, cells, view.shape).interpolate(np.arange(2))
    grey = view.grey(GAMMA)
    energy = np.square(differences(grey)).sum(0)
    spectrum = Spectrum(grey, inside / np.sqrt(local_mean(energy, 8) + 1e-6))
    exact = kernels.resize(best_line(spectrum, palette.shape[1] - 2), palette.shape[1])
    if kernels.likeness(exact, blurs.kernels[usual]) > 0.9:
        palette[blurs.unlike[usual] < FITTED["same"]] = exact
    return spectrum.dip(blurs.spans[usual])


def _steepness(view: View, spans: Array) -> Array:
    """Each cell's root mean square gradient along its span, times that span's length.

    A move spreads every step over its length, so no moved cell reaches 1. A spectrum cannot show
    that: print between level lines has the shape of a move along them.
    """
    gradients = np.concatenate(differences(view.grey(GAMMA))) * view.weights
    cells = split_evenly(view.shape, spans.shape[:2]).tolist()
    along = [
        np.tensordot(span, gradients[:, top : top + rows, left : left + cols], 1)
        for span, (top, left, rows, cols) in zip(spans.reshape(-1, 2), cells, strict=True)
    ]
    steep = np.sqrt([np.square(each).mean() for each in along]).reshape(*spans.shape[:2], 1)
    return _smooth(steep, 0.8)[..., 0]  # a subject's rim has some of the sharp ground


def _agree(costs: Array, blurs: Bank) -> Indices:
    """Neighbours have like kernels. This is a mean-field solution of that Markov field.

    Each cell then takes the kernel with the most expected profit, which errs on the small side.
    """
    excess = (costs - costs.min(2, keepdims=True)) / np.float32(_NATS)
    odds = -_smooth(np.log1p(excess), FITTED["pooling"]) * np.float32(FITTED["weight"])
    odds[..., blurs.moving] += FITTED["motion_odds"]
    alike = np.exp(np.maximum(blurs.unlike * np.float32(-FITTED["strictness"]), -30))
    chances = _normalise(odds)
    for _ in range(_ROUNDS):
        chances = _normalise(odds + _smooth(chances, 2) @ alike * np.float32(FITTED["cohesion"]))
    profits = _smooth(chances, 0.5) @ blurs.profit
    profits[..., 0] = FITTED["least_profit"]
    return np.asarray(profits.argmax(2))


def _grow(labels: Indices, costs: Array, sharp: Array, blurs: Bank) -> Indices:
    """A cell takes its neighbours' kernel if that explains it better than sharpness does."""
    for last in [False] * _GROWTH + [True]:
        near = _smooth(np.eye(len(blurs.kernels), dtype=np.float32)[labels], 1.5)[..., 1:]
        offered = (near @ blurs.profit[1:]).argmax(2)
        if last:  # a moving subject's rim shows the sharp ground through it, but is blurred too
            welcome = dilate(blurs.moving[labels])
        else:
            margin = _smooth(_margin(sharp, costs, offered)[..., None], 0.7)[..., 0]
            welcome = dilate(labels > 0) & (
                margin > np.where(blurs.moving[offered], FITTED["following"], FITTED["spreading"])
            )
        labels = np.where((labels == 0) & welcome, offered, labels)
    return labels


def _margin(rival: Array, costs: Array, labels: Indices) -> Array:
    return np.arcsinh((rival - np.take_along_axis(costs, labels[..., None], 2)[..., 0]) / _NATS)


def _smooth(values: Array, radius: float) -> Array:
    """A Gaussian mean over the cells, which are the first two axes."""

    def means(count: int) -> Array:
        apart = (np.arange(count)[:, None] - np.arange(count)) / radius
        weights = np.exp(-np.minimum(np.square(apart) / 2, 30), dtype=np.float32)
        return np.asarray(weights / weights.sum(1, keepdims=True))

    rows, cols, _ = values.shape
    return means(cols) @ (means(rows) @ values.reshape(rows, -1)).reshape(values.shape)


def _normalise(odds: Array) -> Array:
    chances = np.exp(np.maximum(odds - odds.max(2, keepdims=True), -30))
    return np.asarray(chances / chances.sum(2, keepdims=True))
