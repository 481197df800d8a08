"""What the fitted search does with the scenes that were kept aside."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deblur.restore.check import judge
from deblur.restore.estimate import PLAINLY_SHARP
from deblur.restore.estimate.selection import predict_gains
from deblur.restore.fitted import chance
from fitting import measuring
from fitting.metrics import AMOUNTS

HARM = -0.5  # dB


class Result(NamedTuple):
    changed: bool
    confidence: float
    gain: float = 0.0  # it is measured only where the picture is blurred all over
    best: float = 0.0  # with the best finalist and the best amount


def result_of(store, name):
    width = measuring.width_of(store, name)
    if width.odds < PLAINLY_SHARP:
        return Result(False, chance(width.odds))
    contest = store.read(measuring.finalists, name)
    best = int((gains := predict_gains(contest.entrants)).argmax())
    verdict, amount, confidence = judge(width, replace(contest.entrants[best], score=gains[best]))
    if contest.merits is None:
        return Result(verdict == "deblurred", confidence)
    gain = np.interp(amount, AMOUNTS, contest.merits[best]) if verdict == "deblurred" else 0
    return Result(verdict == "deblurred", confidence, gain, np.max(contest.merits))


def show(labels, results):
    kinds = defaultdict(list)
    for label, result in zip(labels, results, strict=True):
        whole = label.group == "blurred"
        large = ["2 megapixels or more"] * (whole and label.pixels >= 2e6)
        for kind in label.blur, *large, "all blurred" if whole else "all others":
            kinds[not whole, " " in kind, kind].append(result)
    print("| Kind | Cases | Changed | Gain, dB | Harmed | Worst | With the best choice |")
    print("|---" * 7 + "|")
    for (unscored, _, kind), own in sorted(kinds.items()):
        changed, _, gains, best = np.array(own, float).T
        harm = (
            f"{gains.mean():.2f} | {(gains < HARM).sum()} | {gains.min():.1f} | {best.mean():.2f}"
        )
        print(f"| {kind} | {len(own)} | {changed.sum():.0f} | {'| | |' if unscored else harm} |")

    print("\n| Confidence | Cases | Its mean | Changed and improved |\n" + "|---" * 4 + "|")
    _, confidences, gains, _ = np.array(results, float).T
    for low, high in (0, 0.1), (0.1, 0.5), (0.5, 0.8), (0.8, 0.95), (0.95, 1):
        if (own := (confidences > low) & (confidences <= high)).any():
            shares = confidences[own].mean(), (gains[own] > 0.1).mean()
            print(f"| {low} to {high} | {own.sum()} | {shares[0]:.2f} | {shares[1]:.2f} |")
