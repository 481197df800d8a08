"""What `deblur` itself does with the cases that were kept aside."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from deblur import deblur
from fitting import corpus, measuring, metrics

HARM = -0.5  # dB
_VISIBLE = 255**2 / 10**4  # a mean square change: 40 dB


class Result(NamedTuple):
    changed: bool
    shows: bool
    is_shake: bool  # it was described as one, and shows
    confidence: float
    gain: float


def results(store, name):
    """With no options, and for what is real or soft also with a kernel size."""
    case = store.read(measuring.cases, name)
    picture, found = case.picture(), {}
    for size in [None, corpus.SIZE][: 1 + (name[0] in ("real", "soft"))]:
        result = deblur(picture, size, threads=1)
        shows = np.square(result.image - np.float32(picture)).mean() > _VISIBLE
        is_shake = shows and result.description.kind == "motion"
        gain = metrics.merits(picture[..., 1], result.image[..., 1], case.original()).gains[-1]
        found[size] = Result(bool(result.amount), shows, is_shake, result.confidence or 0, gain)
    return case.label, found


def show(store, names):
    kinds, unaided = defaultdict(list), []
    for label, found in store._replace(resume=False).measure(results, names):
        whole = label.group == "blurred"
        large = ["2 megapixels or more"] * (whole and label.pixels >= 2e6)
        for size, result in found.items():
            for kind in label.blur, *large, *["all"] * whole:
                kinds[label.group, kind + f", with the size {size}" * bool(size)].append(result)
        unaided.append(found[None])
    print("| Group | Kind | Cases | Changed | Visibly | As a shake | Gain, dB | Harmed | Worst |")
    print("|---" * 9 + "|")
    for (group, kind), own in sorted(kinds.items()):
        *flags, _, gains = np.array(own, float).T
        counts = " | ".join(f"{each.sum():.0f}" for each in flags)
        harm = f"{gains.mean():.2f} | {(gains < HARM).sum()} | {gains.min():.1f}"
        print(f"| {group} | {kind} | {len(own)} | {counts} | {harm} |")

    print("\n| Confidence | Cases | Its mean | Changed and improved |\n" + "|---" * 4 + "|")
    *_, confidences, gains = np.array(unaided, float).T
    for low, high in (0, 0.1), (0.1, 0.5), (0.5, 0.8), (0.8, 0.95), (0.95, 1):
        if (own := (confidences > low) & (confidences <= high)).any():
            shares = confidences[own].mean(), (gains[own] > 0.1).mean()
            print(f"| {low} to {high} | {own.sum()} | {shares[0]:.2f} | {shares[1]:.2f} |")
