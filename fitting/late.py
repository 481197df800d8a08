"""The models that choose among the finalists, and those that check the result.

A contest is a list of one case's `Outcome`s.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from deblur.restore.arrays import kernels
from deblur.restore.check import OVERSHOOT, PartFeatures
from deblur.restore.estimate.selection import predict_gains
from deblur.restore.fitted import MODELS, as_rows
from deblur.restore.model import describe
from fitting.learning import learn, logistic, ranking, squares
from fitting.metrics import AMOUNTS

_HARM_COST = 3  # of a dB that is lost, beside one that is not gained
_PLAINLY_WORSE, _MOST_AT_STAKE = 1.5, 3  # a ratio of squared errors, and the weight of a block
_RANKING = 2  # the weight of the finalists' order, beside that of their gains
_RIVALS = 0.25  # the weight of a finalist that would not be chosen
_LEAST_AT_STAKE = 0.15  # dB
_MILD = 2.5  # pixels of spread


class Curves:
    """The gain that the eye sees in each outcome, as a smooth function of the amount."""

    def __init__(self, outcomes):
        self.features = [each.features for each in outcomes]
        self._pieces = CubicSpline(AMOUNTS, np.transpose([each.merits.seen for each in outcomes])).c

    def at(self, amounts):
        """The gains, and their slopes."""
        piece = np.searchsorted(AMOUNTS[1:-1], amounts)
        (a, b, c, d), x = self._pieces[:, piece, np.arange(len(piece))], amounts - AMOUNTS[piece]
        return ((a * x + b) * x + c) * x + d, (3 * a * x + 2 * b) * x + c

    def gains_achieved(self):
        """At the amounts that the fitted model gives."""
        odds = MODELS["amount"].predict(as_rows(self.features))
        return self.at(np.minimum(1, OVERSHOOT * expit(odds)))[0]


def harms_part(cases):
    """Each case is some blocks' features, and their errors before and after."""
    rows, errors = map(np.concatenate, zip(*cases, strict=True))
    usual = np.concatenate([np.full(len(own), own[:, 0].mean()) for _, own in cases])
    stakes = np.sqrt(np.abs(errors[:, 1] - errors[:, 0]) / usual).clip(0, _MOST_AT_STAKE)
    loss = logistic(errors[:, 1] > _PLAINLY_WORSE * errors[:, 0], stakes)
    return learn(list(map(PartFeatures.of_row, rows)), loss, ridge=10, trees=300, rate=2)


def amount(contests, weights=1.0):
    """It maximises the gain itself, so an error counts for as much as it costs."""
    curves = Curves([each for outcomes in contests for each in outcomes])

    def loss(values):
        share = expit(values)
        gains, slopes = curves.at(np.minimum(1, OVERSHOOT * share))
        harm = (_HARM_COST - 1) * np.logaddexp(0, -5 * gains) / 5
        slopes *= 1 + (_HARM_COST - 1) * expit(-5 * gains)
        slopes *= OVERSHOOT * share * (1 - share) * (OVERSHOOT * share < 1)
        return (weights * (harm - gains)).sum(), -weights * slopes

    return learn(curves.features, loss, ridge=40, trees=150, rate=0.3)


def gain(contests):
    """Its values are the gains' inverse hyperbolic sines. They must also rank each contest.

    A loss counts for more here too, so that of two like finalists the safer is chosen.
    """
    curves = Curves([each for outcomes in contests for each in outcomes])
    gains = curves.gains_achieved()
    gains[gains < 0] *= _HARM_COST
    numbers = np.repeat(np.arange(len(contests)), list(map(len, contests)))
    level, order = squares(np.arcsinh(gains), 3), ranking(numbers, gains, 0.25)

    def loss(values):
        (cost, slopes), (disorder, pulls) = level(values), order(8 * values)
        return cost + _RANKING * disorder / 8, slopes + _RANKING * pulls

    return learn([each.choice for each in curves.features], loss, ridge=30, trees=200, rate=0.02)


def improves(contests):
    """Of cases of every kind, each by what is at stake. A loss counts twice."""
    outcomes = [each for own in contests for each in own]
    weights = by_choice(contests) * [not _proves_nothing(each) for each in outcomes]
    curves = Curves(outcomes)
    gains = curves.gains_achieved()
    stakes = _LEAST_AT_STAKE + np.abs(gains).clip(0, 2) * np.where(gains > 0, 1, 2)
    return learn(
        curves.features, logistic(gains > 0.02, weights * stakes), ridge=60, trees=300, rate=1
    )


def blurred(contests):
    """Whether there is a blur all over, beyond ordinary softness. One counts by what it gains."""
    some = [
        one for own in contests for one in ([best_of(own)] if own[0].label.can_be_regained else own)
    ]
    curves, groups = Curves(some), np.array([each.label.group for each in some])
    truths = groups == "blurred"
    stakes = np.where(truths, curves.gains_achieved().clip(0.5, 3) / 1.3, 1)
    stakes[np.isin(groups, ["real", "sharp"])] = 1.2
    return learn(curves.features, logistic(truths, stakes), ridge=30, trees=300, rate=0.5)


def by_use(contests):
    """A weight for each outcome: by its choice, and by the chance that it passes the check."""
    rows = as_rows([each.features for own in contests for each in own])
    return by_choice(contests) * expit(MODELS["improves"].predict(rows))


def best_of(outcomes):
    """The one whose finalist the search would choose."""
    return outcomes[predict_gains([each.finalist for each in outcomes]).argmax()]


def by_choice(contests):
    """A weight for each outcome, which is lower if its finalist would not be chosen."""
    pairs = zip(contests, map(best_of, contests), strict=True)
    return np.array([1.0 if each is best else _RIVALS for own, best in pairs for each in own])


def _proves_nothing(outcome):
    """Sharpening a picture that is soft with no better original may well please its owner."""
    label, finalist = outcome.label, outcome.finalist
    is_small = kernels.spread(finalist.kernel) / finalist.zoom < _MILD
    is_mild = is_small and describe(finalist.kernel).kind != "motion"
    return label.blur == "resampled" or (label.group == "real" and is_mild)
