"""Running several methods on one problem from one start."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deblur.optim._family import Tuning, is_stochastic, run
from deblur.optim._monitor import Solution, Stop
from deblur.optim._problem import Point, ProxProblem


class Score(NamedTuple):
    """A method's means over its seeds. Once any seed has diverged there is no objective."""

    method: str
    objective: float | None
    spread: float | None
    epochs: float
    seconds: float
    restarts: float
    diverged: bool


def compare(
    names: Sequence[str],
    problem: ProxProblem,
    start: Point,
    tuning: Tuning,
    *,
    epochs: float,
    seeds: Sequence[int],
    printed: bool = False,
    progress: Callable[[float], object] = lambda _: None,
) -> dict[str, list[Solution]]:
    """Each method's runs. A method without randomness runs once."""

    def one(name: str, seed: int, epochs: float) -> Solution:
        stop = Stop(10**9, epochs, check_every=5 if is_stochastic(name) else 1)
        return run(name, problem, start, tuning=tuning, printed=printed, stop=stop, seed=seed)

    one(names[0], 0, 1)  # warms the caches, so that the first method is not the slowest
    todo = [
        (name, seed) for name in names for seed in (seeds if is_stochastic(name) else seeds[:1])
    ]
    runs: dict[str, list[Solution]] = {name: [] for name in names}
    for done, (name, seed) in enumerate(todo, 1):
        runs[name].append(_marked(one(name, seed, epochs)))
        progress(done / len(todo))
    return runs


def scores(runs: Mapping[str, Sequence[Solution]]) -> list[Score]:
    table = []
    for name, solutions in runs.items():
        ends = [
            (s.history.objective[-1], s.history.epochs[-1], s.history.seconds[-1], s.restarts)
            for s in solutions
        ]
        objective, *work = np.mean(ends, 0).tolist()
        diverged = any(solution.status == "diverged" for solution in solutions)
        values = (None, None) if diverged else (objective, float(np.std([end[0] for end in ends])))
        table.append(Score(name, values[0], values[1], work[0], work[1], work[2], diverged))
    return table


def _marked(solution: Solution) -> Solution:
    """Constraints can keep a runaway finite. Ending above the start is divergence all the same."""
    objective = solution.history.objective
    return replace(solution, status="diverged") if objective[-1] > objective[0] else solution
