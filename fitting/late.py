"""The models that decide among the finalists. Each is given the cases' `Contest`s."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from deblur.restore.check import OVERSHOOT, BlurFeatures, GainFeatures
from deblur.restore.fitted import MODELS, as_rows
from fitting.learning import learn, logistic, ranking, squares
from fitting.metrics import AMOUNTS

_HARM_COST = 6  # of a dB that is lost, beside one that is not gained
_RANKING = 0.4  # the weight of the finalists' order, beside that of their gains


class Curves:
    """The gain of each finalist, as a smooth function of the amount."""

    def __init__(self, contests):
        self.features = [one for each in contests for one in each.features]
        self.contests = np.repeat(np.arange(len(contests)), [len(each.merits) for each in contests])
        merits = np.concatenate([each.merits for each in contests])
        self._pieces = CubicSpline(AMOUNTS, merits.T).c

    def at(self, amounts):
        """The gains, and their slopes."""
        piece = np.searchsorted(AMOUNTS[1:-1], amounts)
        (a, b, c, d), x = self._pieces[:, piece, np.arange(len(piece))], amounts - AMOUNTS[piece]
        return ((a * x + b) * x + c) * x + d, (3 * a * x + 2 * b) * x + c

    def gains_achieved(self):
        """At the amounts that the fitted model gives."""
        odds = MODELS["amount"].predict(as_rows(self.features))
        return self.at(np.minimum(1, OVERSHOOT * expit(odds)))[0]


def amount(contests):
    """It maximises the gain itself. So an error counts for as much as it costs.

    It has no trees: on scenes that they have not seen, they make the worst losses twice as many.
    """
    curves = Curves(contests)

    def loss(values):
        share = expit(values)
        gains, slopes = curves.at(np.minimum(1, OVERSHOOT * share))
        harm = (_HARM_COST - 1) * np.logaddexp(0, -5 * gains) / 5
        slopes *= 1 + (_HARM_COST - 1) * expit(-5 * gains)
        slopes *= OVERSHOOT * share * (1 - share) * (OVERSHOOT * share < 1)
        return (harm - gains).sum(), -slopes

    return learn(curves.features, loss, ridge=50)


def gain(contests):
    """Its values are the gains' inverse hyperbolic sines. They must also rank each contest.

    A loss counts for more here too, so that of two like finalists the safer is chosen.
    """
    curves = Curves(contests)
    gains = curves.gains_achieved()
    gains[gains < 0] *= _HARM_COST
    level, order = squares(np.arcsinh(gains), 3), ranking(curves.contests, gains, 0.25)

    def loss(values):
        (cost, slopes), (disorder, pulls) = level(values), order(8 * values)
        return cost + _RANKING * disorder / 8, slopes + _RANKING * pulls

    return learn(curves.features, loss, ridge=30, trees=200, rate=0.04)


def improves(contests):
    curves = Curves(contests)
    predicted = MODELS["gain"].predict(as_rows(curves.features))
    best = [own[predicted[own].argmax()] for own in _rows_of_each(curves.contests)]
    truths = curves.gains_achieved()[best] > 0.1
    return learn(list(map(GainFeatures, predicted[best])), logistic(truths), ridge=0.1)


def blurred(contests, widths):
    """Of all cases that pass the first look, sharp ones too."""
    pairs = zip(contests, widths, strict=True)
    features = [BlurFeatures(width.picture, _best(each.features)) for each, width in pairs]
    truths = np.array([each.merits is not None for each in contests])
    return learn(features, logistic(truths), ridge=8, trees=150, rate=0.6)


def _best(finalists):
    return max(finalists, key=MODELS["gain"]).finalist


def _rows_of_each(numbers):
    return np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers)) + 1)
