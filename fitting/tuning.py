"""Tuning a table of settings.toml on the corpus, from its present values.

This is Spall's simultaneous perturbation, on the numbers' logarithms: each case of a batch tries
two opposite changes, and votes for the better.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from deblur.restore.estimate import PLAINLY_FINE, finish_estimate, propose_candidates, refine_kernel
from deblur.restore.estimate.generators import GENERATORS
from deblur.restore.estimate.varying import estimate_regions, estimate_rotation
from deblur.restore.fitted import SETTINGS, SETTINGS_PATH
from fitting import corpus, measuring, metrics
from fitting.sources import sources
from fitting.writing import rewrite

# The corpus has no bursts and no counts.
TABLES = [*(name for name in SETTINGS if name not in ("burst", "counts")), "all"]
_ROTATION = "window", "projections", "rotation", "refine_rotation"
# These set the cost, or may not pass 1.
_HELD = "ratio", "steps", "starts", "kept", "rotation", "clipped", "inertia", "parts_share"
_NUDGE, _RATE, _BATCH, _STEPS = 0.25, 0.1, 12, 60
_RIVALRY = 0.25  # of quality: a candidate that is this far behind another no longer matters


def tune(store, tables):
    searched = corpus.names(sources(store.folder / "sources"), "searched")
    labels = {name: store.read(measuring.looks, name)[0] for name in searched}
    for table in TABLES[:-1] if "all" in tables else tables:
        names = [
            name
            for name, label in labels.items()
            if not label.held_out and _bears_on(table, label, measuring.width_of(store, name))
        ]
        SETTINGS[table].update(_tune(table, store, names, np.random.default_rng(0)))
        rewrite(SETTINGS_PATH, table, SETTINGS[table])


def _bears_on(table, label, width):
    if table == "regions":
        return label.group == "partial"
    searched = label.group == "blurred" and width.odds >= PLAINLY_FINE
    return searched and (label.blur == "rotation" or table not in _ROTATION)


def merit(table, numbers, store, name):
    """Runs only the step that the numbers belong to, from what the store holds of those before."""
    SETTINGS[table].update(numbers)
    opened = measuring.Opened(store, name)
    search = opened.search
    if table == "regions":
        found = estimate_regions(search)
        return opened.regions_gain(found) if found else 0
    if table in (each.name for each in GENERATORS):
        truth = opened.case.label.kernel
        return max(
            metrics.quality(each.kernel, each.zoom, truth) - _RIVALRY * (each.source.name != table)
            for each in propose_candidates(search)
        )
    start = next(each for each in measuring.ranking_of(store, name) if each.source.refinement)
    best = estimate_rotation(search, 0) if table in _ROTATION else refine_kernel(search, start)
    return opened.gains(finish_estimate(search, best)).max()


def _tune(table, store, names, rng):
    keys = [key for key, value in SETTINGS[table].items() if value > 0 and key not in _HELD]
    logs, votes, path = np.log([SETTINGS[table][key] for key in keys]), [], []
    with ProcessPoolExecutor() as pool:
        for _ in range(_STEPS):
            signs = rng.choice([-1, 1], (_BATCH, len(keys)))
            runs = [
                pool.submit(
                    merit, table, _by_name(keys, logs + way * _NUDGE * sign), store, names[i]
                )
                for i, sign in zip(rng.integers(len(names), size=_BATCH), signs, strict=True)
                for way in (1, -1)
            ]
            up, down = np.reshape([run.result() for run in runs], (_BATCH, 2)).T
            votes.append(np.tanh(up - down))
            typical = np.sqrt(_BATCH * np.mean(np.square(votes))) + 1e-9
            path.append(logs := logs + _RATE * votes[-1] @ signs / typical)
    return _by_name(keys, np.mean(path[3 * _STEPS // 4 :], 0))


def _by_name(keys, logs):
    return dict(zip(keys, np.exp(logs).tolist(), strict=True))
