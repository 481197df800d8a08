"""The engine, against recursions written out in NumPy."""

from itertools import combinations

import numpy as np
import pytest
from problems import Bilinear

from deblur.optim import (
    SAGA,
    SARAH,
    SGD,
    Euclidean,
    Full,
    Inertia,
    Method,
    Metric,
    Restart,
    Stop,
    solve,
)

STEP = Euclidean(0.02)


def run(problem, method, iterations=8, **options):
    options.setdefault("restart", None)
    return solve(problem, problem.start, method, stop=Stop(iterations), **options)


def test_algorithm_3_1_as_printed():
    problem = Bilinear()
    inertia = Inertia(gradient=(0.3, 0.2), linear=(4, 2))
    x, y = ([value] * 3 for value in problem.start)
    for k in range(1, 9):
        ramp = (k - 1) / (k + 2)
        for block, z in enumerate((x, y)):
            ahead = z[-1] + ramp * (0.3 * (z[-1] - z[-2]) + 0.2 * (z[-2] - z[-3]))
            slope = problem.gradient(block, (x[-1], ahead) if block else (ahead, y[-1]), None)
            slope += ramp * (4 * (z[-2] - z[-1]) + 2 * (z[-3] - z[-2]))
            z.append(np.maximum(z[-1] - 0.02 * slope, 0))
    found = run(problem, Method(STEP, Full(), inertia)).point
    np.testing.assert_allclose(found[0], x[-1])
    np.testing.assert_allclose(found[1], y[-1])


def test_sarah_follows_its_recursion():
    problem = Bilinear()
    found = run(problem, [Method(STEP, SARAH(0.25, 3, loopless=False)), None], 6).point
    batches = iter([batch for batch in problem.batches if batch is not None][::2])
    x, y = [problem.start[0]], problem.start[1]
    for k in range(6):
        if k % 3 == 0:
            estimate = problem.gradient(0, (x[-1], y), None)
        else:
            batch = next(batches)
            estimate += problem.gradient(0, (x[-1], y), batch) - problem.gradient(
                0, (x[-2], y), batch
            )
        x.append(np.maximum(x[-1] - 0.02 * estimate, 0))
    np.testing.assert_allclose(found[0], x[-1])
    np.testing.assert_array_equal(found[1], y)


def test_saga_follows_its_recursion():
    problem = Bilinear()
    found = run(problem, [Method(STEP, SAGA(1 / 8)), None], 6).point
    x, y = problem.start
    drawn = problem.batches[8:]
    table = np.array([problem.gradient(0, (x, y), [i]) for i in range(8)])
    x = np.maximum(x - 0.02 * table.mean(0), 0)
    for (i,) in drawn:
        fresh = problem.gradient(0, (x, y), [i])
        x = np.maximum(x - 0.02 * (fresh - table[i] + table.mean(0)), 0)
        table[i] = fresh
    np.testing.assert_allclose(found[0], x)


def test_batches_are_uniform_subsets():
    problem = Bilinear()
    run(problem, [Method(Euclidean(0), SGD(0.25)), None], 600)
    assert {tuple(batch) for batch in problem.batches} == set(combinations(range(8), 2))


@pytest.mark.parametrize("estimator", [SGD(1), SAGA(1), SARAH(1, 5)])
def test_a_full_batch_is_the_deterministic_method(estimator):
    inertia = Inertia.momentum(0.4, 0.2)
    expected = run(Bilinear(), Method(STEP, Full(), inertia))
    found = run(Bilinear(), Method(STEP, estimator, inertia))
    np.testing.assert_allclose(found.history.objective, expected.history.objective)


@pytest.mark.parametrize("estimator", [Full(), SAGA(0.25), SARAH(0.25, 4)])
def test_three_blocks_reach_the_minimum(estimator, rng):
    class LeastSquares:
        matrix, target = rng.standard_normal((30, 6)), rng.standard_normal(30)

        def terms(self, block):
            return 30

        def objective(self, point):
            return np.mean((self.matrix @ np.concatenate(point) - self.target) ** 2) / 2

        def gradient(self, block, point, batch):
            rows = slice(None) if batch is None else batch
            errors = self.matrix[rows] @ np.concatenate(point) - self.target[rows]
            return errors @ self.matrix[rows, 2 * block : 2 * block + 2] / len(errors)

        def metric_step(self, block, point, centre, gradient, step):
            own = self.matrix[:, 2 * block : 2 * block + 2]
            return centre - step * np.linalg.solve(own.T @ own / 30, gradient)

    problem, method = LeastSquares(), Method(Metric(0.3), estimator, Inertia.momentum(0.2, 0.1))
    found = solve(problem, np.zeros((3, 2)), method, stop=Stop(tolerance=1e-14))
    assert found.status == "converged"
    best = np.linalg.lstsq(problem.matrix, problem.target)[0]
    np.testing.assert_allclose(np.concatenate(found.point), best, atol=1e-5)


def test_a_step_far_too_long_is_rolled_back_and_shortened():
    problem = Bilinear(nonnegative=False)
    found = run(problem, Method(Euclidean(1e3)), 200, restart=Restart())
    assert found.restarts > 5
    assert found.history.objective[-1] < found.history.objective[0] / 2
    assert found.history.objective[-1] == problem.objective(found.point)


@pytest.mark.parametrize("restart", [None, Restart(limit=2)])
def test_divergence_is_reported_and_the_point_stays_finite(restart):
    found = run(Bilinear(nonnegative=False), Method(Euclidean(1e3)), 200, restart=restart)
    assert found.status == "diverged"
    assert all(np.isfinite(value).all() for value in (*found.point, found.history.objective))


def test_an_epoch_counts_every_gradient():
    checks = []
    method = Method(STEP, SARAH(0.25, 2, loopless=False))
    found = solve(Bilinear(), Bilinear().start, method, stop=Stop(epochs=4), callback=checks.append)
    assert found.history.epochs.tolist() == [0, 1, 1.5, 2.5, 3, 4]
    assert [check.objective for check in checks] == found.history.objective[1:].tolist()
    assert (np.diff(found.history.seconds) > 0).all()


def test_the_seed_decides_the_run():
    runs = [run(Bilinear(), Method(STEP, SGD(0.25)), seed=seed).point[0] for seed in (1, 1, 2)]
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])


def test_bad_settings_are_refused():
    with pytest.raises(ValueError, match="finite"):
        solve(Bilinear(), [np.full((2, 5), np.nan), np.ones((8, 2))], Method(STEP))
    with pytest.raises(ValueError, match="each of the 2 blocks"):
        run(Bilinear(), [Method(STEP)])
    with pytest.raises(ValueError, match="share"):
        SARAH(batch=2)
