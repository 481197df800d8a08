"""The engine: one loop for block-wise, inertial, stochastic Bregman proximal gradient methods.

The names in `__all__` are public. The others serve the rest of this project.
"""

from deblur.optim import prox
from deblur.optim._compare import Score as Score, compare as compare, scores as scores
from deblur.optim._compiled import solve_compiled as solve_compiled
from deblur.optim._curvature import AlongGradient, PowerMethod
from deblur.optim._estimators import SAGA, SARAH, SGD, SVRG, Estimator, Full, WarmStart
from deblur.optim._family import (
    DEFAULT_METHOD as DEFAULT_METHOD,
    METHODS,
    Tuning,
    check_name as check_name,
    run,
)
from deblur.optim._inertia import Inertia
from deblur.optim._monitor import Check, History, Restart, Solution, Stop
from deblur.optim._oracle import Oracle
from deblur.optim._problem import MetricProblem, Point, Problem, ProxProblem
from deblur.optim._solver import Method, solve
from deblur.optim._steps import Euclidean, Metric, Quartic, Step

__all__ = [
    "METHODS",
    "SAGA",
    "SARAH",
    "SGD",
    "SVRG",
    "AlongGradient",
    "Check",
    "Estimator",
    "Euclidean",
    "Full",
    "History",
    "Inertia",
    "Method",
    "Metric",
    "MetricProblem",
    "Oracle",
    "Point",
    "PowerMethod",
    "Problem",
    "ProxProblem",
    "Quartic",
    "Restart",
    "Solution",
    "Step",
    "Stop",
    "Tuning",
    "WarmStart",
    "prox",
    "run",
    "solve",
]
