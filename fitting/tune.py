"""Tune one recipe of the search, or the last step, on suites of simulated blurs.

This is Spall's simultaneous perturbation, on the numbers' logarithms: each step tries two opposite
changes on a few cases, and moves toward the better. It starts from fitted.toml and rewrites it.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import suites
from records import Record, records_of, searched, sharpened

from deblur.restore.search import _fitted as search
from deblur.restore.sharpen import _fitted as sharpen

TABLES = {name: table for name, table in search.TABLES.items() if "bias" not in table}
TABLES = {name: TABLES[name] for name in TABLES if name != "merit"} | {"sharpen": sharpen.FITTED}
NUDGE, RATE, BATCH = 0.2, 0.04, 4


def score(name, numbers, case, blur):
    """The last step's gain with a kernel that was found before, or a new kernel's quality."""
    TABLES[name].update(numbers)
    if blur:
        return case.gain(sharpened(case.survey(), blur))
    return case.quality(searched(case.survey(), Record()).kernel)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("suites", type=Path, nargs="+", help="folders with a cases.csv")
    parser.add_argument("--steps", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="a folder for the searches, to use them again")
    options = parser.parse_args()
    name, rng = options.table, np.random.default_rng(0)
    cases = [case for case in suites.read(options.suites) if case.kernel]
    jobs = [(case, None) for case in cases]
    if name == "sharpen":
        records = records_of(cases, options.keep)
        jobs = [(case, r.blur) for case, r in zip(cases, records, strict=True) if r.gain > 0]
    keys, values, sizes = list(TABLES[name]), np.array([*TABLES[name].values()], float), []
    with ProcessPoolExecutor() as pool:
        for _ in range(options.steps):
            signs = rng.choice([-1, 1], len(keys))
            batch = [jobs[i] for i in rng.integers(len(jobs), size=BATCH)]
            trials = [
                dict(zip(keys, (values * np.exp(NUDGE * s)).tolist(), strict=True))
                for s in (signs, -signs)
            ]
            runs = [[pool.submit(score, name, trial, *job) for job in batch] for trial in trials]
            up, down = (np.mean([run.result() for run in side]) for side in runs)
            sizes.append(abs(up - down))
            values *= np.exp(RATE * signs * np.clip((up - down) / (np.mean(sizes) + 1e-9), -2, 2))
    path = sharpen.PATH if name == "sharpen" else search.PATH
    suites.rewrite(path, name, dict(zip(keys, values, strict=True)))
    print(f"wrote [{name}] to {path}")


if __name__ == "__main__":
    main()
