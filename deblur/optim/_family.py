"""The methods of the five papers, by name. Each is a choice of parts for the one loop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur.optim._curvature import AlongGradient, PowerMethod
from deblur.optim._estimators import SAGA, SARAH, SGD, SVRG, Estimator, Full, WarmStart
from deblur.optim._inertia import Inertia, Weights
from deblur.optim._monitor import Check, Restart, Solution, Stop
from deblur.optim._oracle import Oracle
from deblur.optim._problem import Point, Problem, ProxProblem
from deblur.optim._solver import Method, as_block, solve
from deblur.optim._steps import Euclidean, Lipschitz, Quartic
from deblur.optim._views import Consensus, Joint, Network

_STOCHASTIC = {
    "spring": "palm",
    "ispalm": "ipalm",
    "stibpalm": "tipalm",
    "bstipalm": "btipalm",
    "bpsg": "bpg",
    "bpsge": "bpge",
}
_SIZES = {"": 1.0, "sgd": 1.0, "saga": 1 / 3, "sarah": 1 / 2, "svrg": 1 / 2}
_ORDERS: dict[str, Literal["cyclic", "simultaneous", "random"]] = {
    "heavy-ball": "simultaneous",
    "heavy-ball-cyclic": "cyclic",
    "heavy-ball-random": "random",
    "heavy-ball-decentralised": "simultaneous",
}
METHODS = (
    *_STOCHASTIC.values(),
    *(f"{family}-{estimator}" for family in _STOCHASTIC for estimator in _SIZES if estimator),
    *_ORDERS,
)
"""Every name that `run` takes."""
DEFAULT_METHOD = "stibpalm-sarah"


def _ring() -> ArrayLike:
    return np.array([np.roll([0.5, 0.25, 0, 0.25], node) for node in range(4)])


@dataclass(frozen=True, eq=False)
class Tuning:
    """What the named methods need to know about one problem.

    Attributes
    ----------
    lipschitz
        Each block's curvature.
    size
        Multiplies every step.
    batch, period
        The share of the terms in a batch, and the mean steps between full gradients.
    momentum
        Our two-step inertia. A method with one step of inertia uses the first weight.
    beta
        The heavy ball's momentum.
    kernel
        The quartic and quadratic weights of the BPG family's Bregman kernel.
    mixing
        The network of the decentralised heavy ball; by default a ring of four.
    stibpalm
        Our STiBPALM-SARAH and its safeguard, for a problem that has a metric of its own.
    restart
        Our safeguard. The printed settings have none.
    """

    lipschitz: Lipschitz = field(default_factory=PowerMethod)
    size: float = 1.0
    batch: float = 0.05
    period: int = 20
    momentum: Weights = (0.5, 0.2)
    beta: float = 0.4
    kernel: tuple[float, float] = (3.0, 1.0)
    mixing: ArrayLike = field(default_factory=_ring)
    stibpalm: tuple[Method[Any], Restart] | None = None
    restart: Restart = field(default_factory=Restart)


def run(
    name: str,
    problem: ProxProblem,
    start: Sequence[ArrayLike],
    *,
    tuning: Tuning = Tuning(),
    printed: bool = False,
    stop: Stop = Stop(),
    seed: int = 0,
    callback: Callable[[Check], object] | None = None,
) -> Solution:
    """Solve a problem by one of `METHODS`, with our settings or with its paper's `printed` ones.

    The other arguments are as for `solve`.
    """
    check_name(name)
    point, restart = tuple(map(as_block, start)), None if printed else tuning.restart
    prefix, _, estimator = name.partition("-")
    view: Joint | Network | None = None
    if name == DEFAULT_METHOD and tuning.stibpalm and not printed:
        methods, restart = [tuning.stibpalm[0]] * len(point), tuning.stibpalm[1]
    elif name in _ORDERS:
        view = Network(problem, tuning.mixing) if name.endswith("decentralised") else None
        methods = [_heavy_ball(name, tuning, view, len(point))] * len(point)
    elif prefix.startswith("bp"):
        view = Joint(problem, point)
        methods = [_bregman_gradient(prefix, estimator, tuning, printed, view)]
    else:
        family = _STOCHASTIC.get(prefix, prefix)
        methods = [_palm(family, estimator, tuning, printed, block) for block in range(len(point))]
    found = solve(
        view or problem,
        view.wrap(point) if view else point,
        methods,
        stop=stop,
        restart=restart,
        seed=seed,
        callback=callback,
    )
    if view is None:
        return found
    return replace(found, point=view.unwrap(found.point), best=view.unwrap(found.best))


def is_stochastic(name: str) -> bool:
    return name.rpartition("-")[2] in (*_SIZES, "random")


def check_name(name: str) -> None:
    if name not in METHODS:
        raise InputError(
            f"there is no method {name!r}; choose {', '.join([*_STOCHASTIC.values(), *_ORDERS])}, "
            f"or one of {', '.join(_STOCHASTIC)} with -sgd, -saga, -sarah or -svrg"
        )


def _palm(family: str, estimator: str, tuning: Tuning, printed: bool, block: int) -> Method[Any]:
    """PALM and its kin: the blocks move in turn, with no, one or two steps of inertia."""
    size, lipschitz = tuning.size * _SIZES[estimator], tuning.lipschitz
    schedule: Any = "decaying" if estimator == "sgd" else "steady"
    sampler = _estimator(estimator, tuning, loopless=printed and family != "ipalm")
    if family == "palm":
        inertia = Inertia()
    elif family == "ipalm" and not estimator:
        inertia, size = Inertia.momentum(1), 0.9 * size
    elif family == "ipalm":
        inertia = Inertia.momentum(0.5 if printed else tuning.momentum[0])
        lipschitz = AlongGradient() if printed else lipschitz
    elif printed:
        inertia = Inertia(gradient=(1, 1), linear=(1, 1))
    else:
        inertia = Inertia.momentum(*tuning.momentum)
    if family != "btipalm" or block:
        return Method(Euclidean(size, lipschitz, schedule), sampler, inertia)

    def weight(oracle: Oracle[Problem], point: Point) -> float:
        # Ours gives the quartic kernel the curvature that the Euclidean one would have.
        theta = lipschitz(oracle, point)
        return theta**2 if printed else theta / max(float(np.vdot(point[0], point[0])), 1e-30)

    return Method(Quartic(size, weight, schedule), sampler, inertia)


def _bregman_gradient(
    prefix: str, estimator: str, tuning: Tuning, printed: bool, view: Joint
) -> Method[Any]:
    """BPG and its kin: one step for all blocks, in a quartic distance."""
    quartic, quadratic = tuning.kernel

    def curvature(oracle: Oracle[Problem], point: Point) -> float:
        values = _curvatures(tuning, oracle, view.problem, view.unwrap(point))
        if printed:
            return max(values)
        # Ours measures the curvature relative to the kernel's, as the theory asks.
        return sum(values) / (quartic * float(np.vdot(point[0], point[0])) + quadratic)

    size = tuning.size * (1 if printed else _SIZES[estimator])
    schedule: Any = "monotone" if printed else "decaying" if estimator == "sgd" else "steady"
    inertia = Inertia.momentum(0.6 if printed else 0.9) if prefix.endswith("e") else Inertia()
    step = Quartic(size, curvature, schedule, quartic, quadratic)
    return Method(step, _estimator(estimator, tuning, loopless=printed), inertia)


def _heavy_ball(name: str, tuning: Tuning, view: Network | None, blocks: int) -> Method[Any]:
    """x - grad / L + beta (x - last x)."""
    inertia, order = Inertia(centre=(tuning.beta, 0), ramp=False), _ORDERS[name]

    def curvature(oracle: Oracle[Problem], point: Point) -> float:
        problem, inner = (view.problem, view.unwrap(point)) if view else (oracle.problem, point)
        return sum(_curvatures(tuning, oracle, problem, inner))

    together = order == "simultaneous" and (blocks > 1 or view is not None)
    step = Euclidean(tuning.size, curvature if together else tuning.lipschitz)
    if view is None:
        return Method(step, Full(), inertia, order)
    # The paper's bound on the step, halved because a node's terms may curve more than the mean.
    room = 1 - 2 * tuning.beta + float(np.linalg.eigvalsh(view.mixing)[0])
    if room <= 0:
        raise InputError(f"beta must be below {tuning.beta + room / 2:g} for this mixing matrix")
    return Method(Consensus(replace(step, size=step.size * room / 2)), Full(), inertia, order)


def _curvatures(
    tuning: Tuning, outer: Oracle[Problem], problem: Problem, point: Point
) -> list[float]:
    """Every block's Lipschitz constant, with the work charged to `outer`."""
    oracles = [Oracle(problem, block, outer.rng) for block in range(len(point))]
    for oracle in oracles:
        oracle.batch = outer.batch
    values = [tuning.lipschitz(oracle, point) for oracle in oracles]
    outer.epochs += sum(oracle.epochs for oracle in oracles) / len(oracles)
    return values


def _estimator(name: str, tuning: Tuning, *, loopless: bool) -> Estimator:
    sgd = SGD(tuning.batch)
    if name in ("", "sgd"):
        return sgd if name else Full()
    if name == "saga":
        return WarmStart(sgd, SAGA(tuning.batch))
    kind = SARAH if name == "sarah" else SVRG
    return WarmStart(sgd, kind(tuning.batch, tuning.period, loopless))
