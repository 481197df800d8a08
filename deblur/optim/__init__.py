"""The engine: one loop for block-wise, inertial, stochastic Bregman proximal gradient methods."""

from deblur.optim import prox
from deblur.optim._estimators import SAGA, SARAH, SGD, Estimator, Full
from deblur.optim._inertia import Inertia
from deblur.optim._monitor import Check, History, Restart, Solution, Stop
from deblur.optim._oracle import Oracle
from deblur.optim._problem import MetricProblem, Point, Problem, ProxProblem
from deblur.optim._solver import Method, solve
from deblur.optim._steps import Euclidean, Metric, Step

__all__ = [
    "SAGA",
    "SARAH",
    "SGD",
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
    "Problem",
    "ProxProblem",
    "Restart",
    "Solution",
    "Step",
    "Stop",
    "prox",
    "solve",
]
