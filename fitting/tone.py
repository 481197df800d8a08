"""Fit the odds that a blur acted on light, and write them to the last step's fitted.toml.

Give it suites of both kinds. It uses the kernels that the search finds, since their errors count.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import suites
from judge import fit_odds
from records import record_of

from deblur.restore.sharpen import _fitted, _trials

MOST_AT_STAKE = 4  # dB


def measured(case, folder):
    """The evidence, and what a tone curve gains over none. None if no blur is found."""
    record = record_of(case, folder)
    if record.gain <= 0:
        return None
    blur = record.blur
    straight, bent = (case.gain(blur._replace(toe=toe)) for toe in (None, _trials.GAMMA_TOE))
    evidence = _trials.Trials.of(case.survey(), blur.mosaic, blur.reduction, map).evidence()
    return [evidence[name] for name in _fitted.TONE], bent - straight


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", type=Path, nargs="+", help="folders with a cases.csv")
    parser.add_argument("--keep", type=Path, help="a folder for the searches, to use them again")
    options = parser.parse_args()
    cases = [case for case in suites.read(options.suites) if case.blurred_everywhere]
    with ProcessPoolExecutor() as pool:
        rows = list(filter(None, pool.map(partial(measured, folder=options.keep), cases)))
    evidence, leads = map(np.array, zip(*rows, strict=True))
    weights = fit_odds(evidence, leads > 0, np.abs(leads).clip(0, MOST_AT_STAKE))
    suites.rewrite(_fitted.PATH, "tone", dict(zip(_fitted.TONE, weights, strict=True)))
    print(f"fitted on {len(rows)} cases; wrote {_fitted.PATH}")


if __name__ == "__main__":
    main()
