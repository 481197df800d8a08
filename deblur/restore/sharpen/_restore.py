"""Solving one tile: settle its edges, find what the kernel cannot explain, bring out textures."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from deblur._typing import Array
from deblur.optim import History, Inertia, Method, Metric, Point, Restart, Solution, Stop, solve
from deblur.restore.imaging import healed
from deblur.restore.sharpen._belief import belief_in
from deblur.restore.sharpen._fitted import FITTED
from deblur.restore.sharpen._nonblind import Deconvolution, Observed, Prior

METHOD = Method(Metric(), inertia=Inertia.momentum(1))
FIRST_KNEE = 0.3  # at first everything is badly explained, and a lamp has far to rise
CURVED_FLOOR, _STRAIGHT_FLOOR = 0.05, 1e-4  # under the metric, with a tone curve and without
_SCOUTING, _TEXTURE_STEPS = 0.75, 12  # a share of the edge steps, and a number
_DARK, _MANY = 0.08, 0.003  # of the pixels


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What every tile of a picture shares, so that none differs from its neighbours."""

    kernel: Array
    noise: Array  # the level that the priors allow for, in each opponent channel
    misfit: float  # the level of the residual where the kernel is right
    edge_steps: int
    field: bool  # whether it shows counts on an empty field, which was observed at `darkest`

    def prior(self, noise: float, step: int) -> Prior:
        # The field's bound does a prior's work, and the edge prior would make stars too small.
        if self.field:
            return Prior(
                FITTED["field_weight"] * noise**2,
                (FITTED["field_threshold"] * noise) ** -2,
                textures=True,
            )
        if step < self.edge_steps:  # heavy at first, because a smooth image converges sooner
            weight = FITTED["edge_weight"] * 23 ** (1 - step / self.edge_steps)
            return Prior(weight * noise**2, 1500 / max(1, noise / 0.005) ** 1.3)
        done, last = (step - self.edge_steps) / (_TEXTURE_STEPS - 1), FITTED["threshold"] * noise
        threshold = last * max(1, 0.054 / last) ** (1 - done)
        return Prior(FITTED["texture_weight"] * noise**2, threshold**-2, textures=True)

    def knee(self, step: int) -> float:
        last = max(FITTED["knee"], 3 * float(self.noise[0]) / len(self.noise) ** 0.5)
        return float(last * max(1, FIRST_KNEE / last) ** max(0, 1 - step / self.edge_steps))


def restore(observed: Observed, plan: Plan) -> tuple[Array, History]:
    """The sharp planes. Where the kernel does not explain them, they are as they came."""
    floor = _STRAIGHT_FLOOR if observed.toe is None else CURVED_FLOOR
    problem = Deconvolution(observed, plan.kernel, floor)
    if plan.field:
        darkest = observed.darkest - _wings(problem) - float(plan.noise[0]) / 2
        problem.observed = observed._replace(darkest=darkest)

    def anneal(step: int) -> None:
        problem.priors = [plan.prior(level, step) for level in plan.noise.tolist()]
        problem.knee = plan.knee(step)

    scouting = int(_SCOUTING * plan.edge_steps)
    first = _run(problem, problem.start(), range(scouting), anneal)
    point, belief = first.point, belief_in(problem, first.point, plan.misfit)
    if doubted := float(np.mean(belief < 0.5)):
        problem.weights = belief * observed.visible
        # What was drawn to explain the foreign pixels must go with them.
        (afresh,) = problem.start(healed(observed.planes, belief))
        if doubted > _MANY:  # and so many have left ringing far away too
            point = _run(problem, (afresh,), range(scouting), anneal).point
            problem.weights = problem.weights * belief_in(problem, point, plan.misfit)
        else:
            kept = np.pad(belief, len(plan.kernel) // 2, "edge")
            point = (afresh + kept * (point[0] - afresh),)
    last = _run(problem, point, range(scouting, plan.edge_steps + _TEXTURE_STEPS), anneal)
    planes = _with_its_flux(problem, last.point) if plan.field else problem.picture(last.point)
    if doubted:
        belief = belief_in(problem, last.point, plan.misfit)
        planes = observed.planes + belief * (planes - observed.planes)
    return planes, first.history.then(last.history)


def _run(
    problem: Deconvolution, start: Point, steps: range, anneal: Callable[[int], None]
) -> Solution:
    anneal(steps[0])
    return solve(
        problem,
        start,
        METHOD,
        stop=Stop(len(steps), check_every=len(steps)),
        restart=Restart(slack=20),  # the objective changes as the priors do
        anneal=lambda step: anneal(steps[step]),
    )


def _with_its_flux(problem: Deconvolution, point: Point) -> Array:
    """The bound cuts off the noise below the field but not that above it. Take the surplus out."""
    toe, residual = problem.observed.toe or 0, problem.residual(point)
    surplus = residual * (residual + 2 * (problem.observed.planes + toe)) * problem.weights
    mean = surplus.sum((1, 2), keepdims=True) / (problem.weights.sum() + 1e-12)
    return np.asarray(np.sqrt((np.square(problem.picture(point) + toe) - mean).clip(0)) - toe)


def _wings(problem: Deconvolution) -> float:
    """About how much a wide blur has brightened the darkest part of the picture."""
    residual = problem.residual(problem.start())
    twice_blurred = residual + problem.observed.planes
    return max(0, float(residual[twice_blurred <= np.quantile(twice_blurred, _DARK)].mean()))
