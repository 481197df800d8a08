"""Each named method against a few lines of NumPy written from its paper's recursion."""

from dataclasses import replace

import numpy as np
import pyproximal
import pytest
from problems import Bilinear
from pyproximal.optimization.palm import PALM, iPALM
from pyproximal.utils.bilinear import LowRankFactorizedMatrix
from scipy import optimize

from deblur import InputError
from deblur.optim import (
    METHODS,
    SVRG,
    AlongGradient,
    Euclidean,
    Full,
    Inertia,
    Method,
    Oracle,
    PowerMethod,
    Quartic,
    Stop,
    Tuning,
    run,
    solve,
)

STEPS = 7
L = 40.0
FIXED = Tuning(lambda oracle, point: L, batch=0.25, period=3)


def point_of(name, tuning=FIXED, printed=True, problem=None, steps=STEPS):
    problem = problem or Bilinear()
    return run(name, problem, problem.start, tuning=tuning, printed=printed, stop=Stop(steps)).point


def assert_same(found, expected, **tolerance):
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(one, other, **{"atol": 1e-12, **tolerance})


def alternate(update, gradient=None):
    """Call update(ramp, history of a block, its gradient function, block) on each in turn."""
    problem = Bilinear()
    gradient = gradient or (lambda block, point: problem.gradient(block, point, None))
    x, y = ([value] * 3 for value in problem.start)
    for k in range(1, STEPS + 1):
        x.append(update((k - 1) / (k + 2), x, lambda at: gradient(0, (at, y[-1])), 0))
        y.append(update((k - 1) / (k + 2), y, lambda at: gradient(1, (x[-1], at)), 1))
    return x[-1], y[-1]


def palm(ramp, z, gradient, block, size=1):
    return np.maximum(z[-1] - size * gradient(z[-1]) / L, 0)


def ipalm(ramp, z, gradient, block, size=0.9):
    ahead = z[-1] + ramp * (z[-1] - z[-2])
    return np.maximum(ahead - size * gradient(ahead) / L, 0)


def tipalm(ramp, z, gradient, block, size=1):
    push = ramp * (z[-1] - z[-2]) + ramp * (z[-2] - z[-3])
    return np.maximum(z[-1] - size * (gradient(z[-1] + push) - push) / L, 0)


def btipalm(ramp, z, gradient, block, size=1):
    if block:
        return tipalm(ramp, z, gradient, block, size)
    push, weight = ramp * (z[-1] - z[-3]), L**2 / size
    dual = np.maximum(weight * (z[-1] ** 2).sum() * z[-1] - gradient(z[-1] + push) + push, 0)
    return dual / (weight * (dual**2).sum()) ** (1 / 3)


def heavy_ball(ramp, z, gradient, block):
    return np.maximum(z[-1] - gradient(z[-1]) / L + 0.4 * (z[-1] - z[-2]), 0)


@pytest.mark.parametrize(
    ("name", "update"),
    [
        ("palm", palm),
        ("ipalm", ipalm),
        ("tipalm", tipalm),
        ("btipalm", btipalm),
        ("heavy-ball-cyclic", heavy_ball),
    ],
)
def test_deterministic_methods(name, update):
    assert_same(point_of(name), alternate(update))


@pytest.mark.parametrize(("estimator", "size"), [("saga", 1 / 3), ("sarah", 0.5), ("svrg", 0.5)])
@pytest.mark.parametrize(
    ("family", "update"), [("spring", palm), ("stibpalm", tipalm), ("bstipalm", btipalm)]
)
def test_a_full_batch_is_the_deterministic_method(family, update, estimator, size):
    found = point_of(f"{family}-{estimator}", replace(FIXED, batch=1))
    assert_same(found, alternate(lambda *arguments: update(*arguments, size)))


def test_ispalm_as_printed():
    problem = Bilinear()

    def update(ramp, z, gradient, block):
        ahead = z[-1] + 0.5 * ramp * (z[-1] - z[-2])
        slope = gradient(ahead)
        curvature = np.linalg.norm(gradient(ahead + slope) - slope) / np.linalg.norm(slope)
        return np.maximum(ahead - slope / (2 * curvature), 0)

    found = point_of("ispalm-sarah", replace(FIXED, batch=1), problem=problem)
    assert_same(found, alternate(update), atol=1e-5)


def test_spring_sgd_shrinks_its_step_by_the_root_of_the_epoch():
    problem, counts = Bilinear(), [0, 0]
    found = point_of("spring-sgd", problem=problem)
    batches = iter(list(problem.batches))

    def gradient(block, point):
        counts[block] += 1
        return problem.gradient(block, point, next(batches)) / np.sqrt(np.ceil(counts[block] / 4))

    assert_same(found, alternate(palm, gradient))


@pytest.mark.parametrize("estimator", ["sgd", "saga", "sarah", "svrg"])
@pytest.mark.parametrize("family", ["ispalm", "stibpalm"])
def test_no_inertia_is_spring(family, estimator):
    still = replace(FIXED, momentum=(0, 0))
    found = point_of(f"{family}-{estimator}", still, printed=False, steps=20)
    assert_same(found, point_of(f"spring-{estimator}", still, printed=False, steps=20))


def test_svrg_corrects_from_its_anchor():
    problem = Bilinear()
    method = Method(Euclidean(1 / L), SVRG(0.25, 3, loopless=False))
    found = solve(problem, problem.start, [method, None], stop=Stop(6), restart=None).point
    batches, (x, y) = iter([b for b in problem.batches if b is not None][::2]), problem.start
    for k in range(6):
        if k % 3 == 0:
            anchor, change = x, 0
        else:
            batch = next(batches)
            change = problem.gradient(0, (x, y), batch) - problem.gradient(0, (anchor, y), batch)
        x = np.maximum(x - (problem.gradient(0, (anchor, y), None) + change) / L, 0)
    assert_same(found, (x, y))


@pytest.mark.parametrize("inertial", [False, True])
def test_palm_and_ipalm_agree_with_pyproximal(inertial):
    problem = Bilinear()
    x, y = problem.start
    # Its product is XY, and it moves X first, so it gets the transposed problem.
    product = LowRankFactorizedMatrix(x.T.copy(), y.T.copy(), problem.data.T.ravel())
    product.lx = product.ly = lambda _: L
    arguments = (
        product,
        pyproximal.Box(0, np.inf),
        pyproximal.Box(0, np.inf),
        x.T.ravel(),
        y.T.ravel(),
    )
    if inertial:
        theirs = iPALM(*arguments, gammaf=1, gammag=1, a=[0.4, 0.4], niter=STEPS)
    else:
        theirs = PALM(*arguments, gammaf=1, gammag=1, niter=STEPS)
    inertia = replace(Inertia.momentum(0.4 * inertial), ramp=False)
    method = Method(Euclidean(1 / L), Full(), inertia)
    ours = solve(problem, problem.start, method, stop=Stop(STEPS), restart=None).point
    assert_same([value.T.ravel() for value in ours], theirs)


@pytest.mark.parametrize(
    ("name", "beta"), [("bpg", 0), ("bpge", 0.6), ("bpsg-saga", 0), ("bpsge-sarah", 0.6)]
)
def test_bregman_gradient_methods_follow_proposition_2(name, beta):
    problem = Bilinear()
    norm, now, last = np.linalg.norm(problem.data), problem.start, problem.start
    for k in range(1, STEPS + 1):
        ahead = [a + beta * (k - 1) / (k + 2) * (a - b) for a, b in zip(now, last, strict=True)]
        slope = 3 * sum((a**2).sum() for a in ahead) + norm
        duals = [
            np.maximum(slope * ahead[i] - problem.gradient(i, ahead, None) / L, 0) for i in (0, 1)
        ]
        roots = np.roots([3 * sum((d**2).sum() for d in duals), 0, norm, -1])
        now, last = [roots[np.isreal(roots)].real[0] * d for d in duals], now
    assert_same(point_of(name, replace(FIXED, batch=1, kernel=(3, norm))), now)


def test_the_quartic_step_minimises_its_model(rng):
    problem, (centre, gradient) = Bilinear(), rng.standard_normal((2, 2, 5))
    found = Quartic(0.7, quartic=3, quadratic=2).start(Oracle(problem, 0, rng))(
        (), centre, gradient, 1
    )
    pull = (0.7 * gradient - (3 * (centre**2).sum() + 2) * centre).ravel()
    best = optimize.minimize(
        lambda x: pull @ x + 0.75 * (x @ x) ** 2 + x @ x,
        np.ones(10),
        bounds=[(0, None)] * 10,
        tol=1e-14,
    )
    np.testing.assert_allclose(found.ravel(), best.x, atol=1e-5)


def test_full_heavy_ball_moves_all_blocks_from_one_point():
    problem = Bilinear()
    now = last = problem.start
    for _ in range(STEPS):
        moves = [
            0.4 * (now[i] - last[i]) - problem.gradient(i, now, None) / (2 * L) for i in (0, 1)
        ]
        now, last = [np.maximum(now[i] + moves[i], 0) for i in (0, 1)], now
    assert_same(point_of("heavy-ball"), now)


def test_random_heavy_ball_has_momentum_only_when_a_block_repeats():
    problem, rng = Bilinear(), np.random.default_rng(0)
    now = last = problem.start
    for _ in range(STEPS):
        i, new = rng.integers(2), list(now)
        new[i] = np.maximum(
            now[i] - problem.gradient(i, now, None) / L + 0.4 * (now[i] - last[i]), 0
        )
        now, last = new, now
    assert_same(point_of("heavy-ball-random"), now)


def test_decentralised_heavy_ball():
    problem, mixing = Bilinear(), np.array([[0.75, 0.25], [0.25, 0.75]])
    step = (1 - 2 * 0.4 + 0.5) / 2 / (2 * L)
    now = last = [np.stack([value] * 2) for value in problem.start]
    for _ in range(STEPS):
        new = []
        for i in 0, 1:
            slopes = [
                problem.gradient(i, (now[0][n], now[1][n]), np.arange(n, 8, 2)) for n in (0, 1)
            ]
            mixed = np.tensordot(mixing, now[i], 1)
            new.append(np.maximum(mixed - step * np.array(slopes) + 0.4 * (now[i] - last[i]), 0))
        now, last = new, now
    found = point_of("heavy-ball-decentralised", replace(FIXED, mixing=mixing))
    assert_same(found, [copies.mean(0) for copies in now])


def test_curvature_estimates(rng):
    problem = Bilinear()
    gram, oracle = problem.start[1].T @ problem.start[1], Oracle(problem, 0, rng)
    slope = problem.gradient(0, problem.start, None)
    assert PowerMethod(20)(oracle, problem.start) == pytest.approx(np.linalg.norm(gram, 2), 1e-5)
    assert oracle.epochs == 21
    expected = np.linalg.norm(gram @ slope) / np.linalg.norm(slope)
    assert AlongGradient()(oracle, problem.start) == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize("name", METHODS)
def test_every_method_descends_knowing_nothing_of_the_problem(name):
    problem = Bilinear()
    found = run(name, problem, problem.start, tuning=Tuning(batch=0.5, period=4), stop=Stop(60))
    assert found.history.objective[-1] < 0.7 * found.history.objective[0]
    assert problem.objective(found.point) == pytest.approx(found.history.objective[-1])


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(InputError, match="choose palm, ipalm"):
        point_of("adam")
