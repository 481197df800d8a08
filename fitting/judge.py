"""Fit the judge's weights on suites of simulated blurs, and write them to its fitted.toml.

Never give it the photographs that the product is measured on. Each case takes a whole search.
"""

import argparse
from pathlib import Path

import numpy as np
import suites
from records import records_of
from scipy.special import expit, softmax
from suites import PARTLY_SHARP, ROLLED, SHARP

from deblur.restore.search import _fitted, _judge, _search

CLOSE = 0.08  # kernels whose qualities differ by less are about as good
HARM, HARM_COST, SPOILING_COST = -0.5, 18, 5  # dB, and what each costs beside a dB that is missed
DENYING_COST = 6  # beside calling a sharp picture uncertain
MISSING_COST = 1.5  # of leaving a blur unsearched, beside searching a sharp picture
ABANDONING_COST = {False: 3, True: 7}  # of giving up on a blur, by whether going on would pay
FIRST = "none", "gentle", "disk", "line", "streak"  # the proposals that are always made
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


def is_whole(kinds):
    return ~np.isin(kinds, SHARP + PARTLY_SHARP)


def cases_of(records):
    return [_judge.with_merit(record.case) for record in records]


def confidence(record):
    return _judge.rule_on(record.case, 0).confidence


def gains_made(records):
    return np.array([record.gain * (confidence(record) >= 0.5) for record in records])


def fit_merit(contests):
    """Each contest is a list of (evidence, quality)."""
    pairs = [zip(*contest, strict=True) for contest in contests]
    store("merit", fit_ranking([(columns("merit", e), np.array(q)) for e, q in pairs]))


def fit_everywhere(kinds, records):
    whole, gains = is_whole(kinds), np.array([record.gain for record in records])
    spoilt = np.where(np.isin(kinds, SHARP), SPOILING_COST, 3)
    costs = np.where(whole, (gains / 3).clip(0.7, 3), spoilt) * ~np.isin(kinds, ROLLED)
    store("everywhere", fit_odds(columns("everywhere", cases_of(records)), whole, costs))


def fit_safety(kinds, records):
    gains = np.array([record.gain for record in records])
    costs = np.where(gains < HARM, HARM_COST, np.where(gains > 0, gains.clip(0.3, 8), 2))
    evidence = columns("safety", cases_of(records))
    store("safety", fit_odds(evidence, gains > 0, costs * is_whole(kinds)))


def fit_softness(kinds, records):
    """It has a say only where `everywhere` finds no blur, and must not call a blur sharp."""
    cases, whole = cases_of(records), is_whole(kinds)
    doubted = np.array([_judge.weigh("everywhere", case) < 1 for case in cases])
    costs = np.where(whole, np.where(doubted, DENYING_COST, 0.3), np.isin(kinds, SHARP))
    store("softness", fit_odds(columns("softness", cases), whole, costs))


def fit_worth(kinds, records):
    whole, missed = is_whole(kinds), MISSING_COST * (gains_made(records) + 1).clip(1, 5)
    costs = np.where(whole, missed, np.isin(kinds, SHARP))
    store("worth", fit_odds(columns("worth", [record.look for record in records]), whole, costs))


def fit_promise(kinds, records):
    """On the first proposals of each view, in the cases that pass the first look."""
    rows = []
    for kind, record, gain in zip(kinds, records, gains_made(records), strict=True):
        glance = expit(_judge.weigh("worth", record.look))
        cost = 1 if kind in SHARP else ABANDONING_COST[max(gain, record.roll_gain) > 0]
        if glance > 0.5 and kind not in PARTLY_SHARP:
            firsts = ([each for each in c if each.origin in FIRST] for c in record.contests)
            views = [first for first in firsts if any(each.origin == "none" for each in first)]
            rows += [(_judge.promise_of(first, glance), kind not in SHARP, cost) for first in views]
    evidence, blurred, costs = zip(*rows, strict=True)
    odds = fit_odds(columns("promise", evidence), np.array(blurred), np.array(costs), ridge=1e-4)
    store("promise", odds)


def fit_rolling(_kinds, records):
    """No roll is looked for once one kernel is certain."""
    records = [r for r in records if r.roll_case and confidence(r) < _search.CERTAIN]
    if records:
        ours, theirs = np.array([record.roll_gain for record in records]), gains_made(records)
        costs = np.where(ours < HARM, HARM_COST / 3, np.abs(ours - theirs).clip(0.3, 4))
        evidence = columns("rolling", [record.roll_case for record in records])
        store("rolling", fit_odds(evidence, ours > theirs, costs, ridge=1e-2))


# Each may depend on those before it.
ODDS = {
    "everywhere": fit_everywhere,
    "safety": fit_safety,
    "softness": fit_softness,
    "worth": fit_worth,
    "promise": fit_promise,
    "rolling": fit_rolling,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", type=Path, nargs="+", help="folders with a cases.csv")
    parser.add_argument("--keep", type=Path, help="a folder for the searches, to use them again")
    parser.add_argument("--only", nargs="+", choices=ODDS, help="fit only these tables")
    options = parser.parse_args()
    cases = list(suites.read(options.suites))
    done = [
        pair for pair in zip(cases, records_of(cases, options.keep), strict=True) if pair[1].case
    ]
    kinds, records = [case.kind for case, _ in done], [record for _, record in done]
    if not options.only:
        fit_merit(
            [(entry.evidence, case.quality(entry.at(1).kernel)) for entry in contest]
            for case, record in done
            if case.kernel and case.kind not in SHARP
            for contest in record.contests
        )
    for table, fit in ODDS.items():
        if table in (options.only or ODDS):
            fit(kinds, records)
    print(f"fitted on {len(done)} cases; wrote {_fitted.PATH}")


if __name__ == "__main__":
    main()
