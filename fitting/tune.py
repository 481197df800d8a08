"""Tune one recipe of the search, or the last step, on suites of simulated blurs.

This is Spall's simultaneous perturbation, on the numbers' logarithms: each case of a batch tries
two opposite changes, and votes for the better. It starts from fitted.toml and rewrites it.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import suites
from records import Record, records_of

from deblur.restore.search import _fitted as search
from deblur.restore.search import _judge, _proposals, _pyramid, _search
from deblur.restore.sharpen import _fitted as sharpen

ROLLS = "window", "turning", "roll", "refine_roll"
PROPOSING = "gentle", "encoded", "wide", "bold"
RECIPES = [*PROPOSING, "trail", "refine", "refine_lamps", "polish", *ROLLS, "regions"]
TABLES = {name: search.TABLES[name] for name in RECIPES} | {"sharpen": sharpen.FITTED}
# These set the cost, or may not pass 1.
HELD = "ratio", "steps", "starts", "kept", "rolling", "clipped", "inertia"
# The cases that the last step is tuned on have one kernel, and say nothing of these.
HELD += "field_misfit", "parts_misfit", "parts_share"
NUDGE, RATE, BATCH = 0.25, 0.1, 12
RIVALRY = 0.25  # of quality: a proposal that is this far behind another no longer matters


def score(name, numbers, case, record):
    """Run only the stage that the numbers belong to, from what the record holds."""
    TABLES[name].update(numbers)
    if name == "sharpen":
        return case.gain(record.blur)
    if name == "regions":
        found = _search.search(case.survey(), None, "regions", 0, map, float)
        return case.gain(found.blur) if found.blur else 0
    run = _search.Search(case.survey(), None, "roll", 0, map, float, Record())
    if name == "trail":
        trials = run.opening()
        found = _proposals.paths(trials, run.scales.room(trials.view.zoom), 0)
        return max((case.quality(each.at(1).kernel) for each in found), default=0)
    if name in PROPOSING:
        others = [entry for entry in record.contests[0] if entry.origin != name]
        zoom = others[0].zoom
        room = run.scales.room(zoom)
        view = run.scales.glance(zoom, room)
        poses, _ = _pyramid.descend(view, room, search.recipe(name), 0, map)
        ours = case.quality(_proposals.Proposal(name, poses.kernel, zoom).at(1).kernel)
        return max(ours, *(case.quality(entry.at(1).kernel) - RIVALRY for entry in others))
    best, _ = run.refiner.refined(record.shortlist[0])
    if name in ROLLS:
        found = run.rolled(best, _judge.Ruling(1, 0, True))
        return max(0, case.gain(found.blur)) if found else 0
    return case.gain(run.accepted(best, _judge.Ruling(1, 1, True)).blur)


def tuned(name, jobs, steps, rng):
    keys = [key for key, value in TABLES[name].items() if value > 0 and key not in HELD]
    logs, votes, path = np.log([TABLES[name][key] for key in keys]), [], []
    with ProcessPoolExecutor() as pool:
        for _ in range(steps):
            signs = rng.choice([-1, 1], (BATCH, len(keys)))
            runs = [
                pool.submit(score, name, named(keys, logs + side * NUDGE * change), *jobs[i])
                for i, change in zip(rng.integers(len(jobs), size=BATCH), signs, strict=True)
                for side in (1, -1)
            ]
            up, down = np.reshape([run.result() for run in runs], (BATCH, 2)).T
            votes.append(np.tanh(up - down))
            typical = np.sqrt(BATCH * np.mean(np.square(votes))) + 1e-9
            path.append(logs := logs + RATE * votes[-1] @ signs / typical)
    return named(keys, np.mean(path[3 * steps // 4 :], 0))


def named(keys, logs):
    return dict(zip(keys, np.exp(logs).tolist(), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("suites", type=Path, nargs="+", help="folders with a cases.csv")
    parser.add_argument("--steps", type=int, default=60)
    parser.add_argument("--keep", type=Path, help="a folder for the searches, to use them again")
    options = parser.parse_args()
    kinds = dict.fromkeys(ROLLS, suites.ROLLED) | {"regions": suites.PARTLY_SHARP + suites.SHARP}
    cases = suites.read(options.suites)
    if options.table in kinds:
        cases = [case for case in cases if case.kind in kinds[options.table]]
    else:
        cases = [case for case in cases if case.kernel and case.blurred_everywhere]
    pairs = zip(cases, records_of(cases, options.keep), strict=True)
    jobs = [(case, record) for case, record in pairs if record.case]
    if options.table not in (*PROPOSING, "trail", *kinds):  # it cannot mend a wrong kernel
        jobs = [(case, record) for case, record in jobs if record.gain > 0]
    numbers = tuned(options.table, jobs, options.steps, np.random.default_rng(0))
    path = sharpen.PATH if options.table == "sharpen" else search.PATH
    suites.rewrite(path, options.table, numbers)
    print(f"wrote [{options.table}] to {path}")


if __name__ == "__main__":
    main()
