"""Fit the judge's weights on suites of simulated blurs, and write them to its fitted.toml.

Never give it the photographs that the product is measured on. Each case takes a whole search.
"""

import argparse
from pathlib import Path

import numpy as np
import suites
from records import records_of
from scipy.special import expit, softmax
from suites import PARTLY_SHARP, SHARP

from deblur.restore.search import _fitted, _judge

CLOSE = 0.08  # kernels whose qualities differ by less are about as good
HARM, HARM_COST, SPOILING_COST = -0.5, 18, 7  # dB, and what each costs beside a dB that is missed
DENYING_COST = 15  # beside calling a sharp picture uncertain
NEWTON_STEPS = 10


def fit_ranking(contests, ridge=3e-4):
    """Softmax regression. A contest is (evidence, qualities), with a row for each proposal."""
    scale = np.concatenate([x - x.mean(0) for x, _ in contests]).std(0) + 1e-9
    stakes = np.array([np.clip(qualities.max() - 0.5, 0.1, 1) for _, qualities in contests])
    weights = np.zeros(len(scale))
    for _ in range(NEWTON_STEPS):
        slope, curvature = ridge * weights, ridge * np.eye(len(weights))
        for (evidence, qualities), stake in zip(contests, stakes / stakes.sum(), strict=True):
            chances = softmax(evidence / scale @ weights)
            apart = (evidence - chances @ evidence) / scale
            slope += stake * (chances - softmax(qualities / CLOSE)) @ apart
            curvature += stake * (apart.T * chances) @ apart
        weights -= np.linalg.solve(curvature, slope)
    return weights / scale


def fit_odds(evidence, truth, costs, ridge=1e-3):
    """Logistic regression. The first column is the bias, and is not penalised."""
    mean = np.r_[0, evidence.mean(0)[1:]]
    scale = np.r_[1, evidence.std(0)[1:] + 1e-9]
    x, costs, weights = (evidence - mean) / scale, costs / costs.sum(), np.zeros(len(mean))
    penalty = np.diag([1e-9] + [ridge] * (len(mean) - 1))
    for _ in range(NEWTON_STEPS):
        chances = expit(x @ weights)
        curvature = (x.T * (costs * chances * (1 - chances))) @ x + penalty
        weights -= np.linalg.solve(curvature, x.T @ (costs * (chances - truth)) + penalty @ weights)
    weights /= scale
    weights[0] -= mean @ weights
    return weights


def columns(table, rows):
    return np.array([[row[name] for name in _fitted.TABLES[table]] for row in rows])


def store(table, weights):
    _fitted.TABLES[table].update(zip(list(_fitted.TABLES[table]), weights, strict=True))
    suites.rewrite(_fitted.PATH, table, _fitted.TABLES[table])


def fit_merit(contests):
    """Each contest is a list of (evidence, quality)."""
    pairs = [zip(*contest, strict=True) for contest in contests]
    store("merit", fit_ranking([(columns("merit", e), np.array(q)) for e, q in pairs]))


def fit_rulings(kinds, cases, gains):
    cases = [_judge.with_merit(case) for case in cases]
    sharp = np.isin(kinds, SHARP)
    whole = ~sharp & ~np.isin(kinds, PARTLY_SHARP)
    costs = np.where(sharp, SPOILING_COST, np.where(whole, (gains / 3).clip(0.7, 3), 3))
    store("everywhere", fit_odds(columns("everywhere", cases), whole, costs))
    costs = np.where(gains < HARM, HARM_COST, np.where(gains > 0, gains.clip(0.3, 8), 2))
    store("safety", fit_odds(columns("safety", cases), gains > 0, costs * whole))
    # This one has a say only where the first finds no blur, and must not call a blur sharp.
    doubted = np.array([_judge.weigh("everywhere", case) < 1 for case in cases])
    costs = np.where(whole, np.where(doubted, DENYING_COST, 0.3), sharp)
    store("softness", fit_odds(columns("softness", cases), whole, costs))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", type=Path, nargs="+", help="folders with a cases.csv")
    parser.add_argument("--keep", type=Path, help="a folder for the searches, to use them again")
    options = parser.parse_args()
    cases = list(suites.read(options.suites))
    done = [
        pair for pair in zip(cases, records_of(cases, options.keep), strict=True) if pair[1].case
    ]
    fit_merit(
        [(evidence, case.quality(entry.at(1).kernel)) for entry, evidence in contest]
        for case, record in done
        if case.kernel and case.kind not in SHARP
        for contest in record.contests
    )
    gains = np.array([record.gain for _, record in done])
    kinds = [case.kind for case, _ in done]
    fit_rulings(kinds, [record.case for _, record in done], gains)
    print(f"fitted on {len(done)} cases; wrote {_fitted.PATH}")


if __name__ == "__main__":
    main()
