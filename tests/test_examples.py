import heavy_ball_regression
import numpy as np
import proximal_network
import pytest
import student_t_mixture
from helpers import assert_is_gradient


def check_gradients(problem, point, rng):
    for block, value in enumerate(point):

        def objective(moved, block=block):
            # A scatter matrix's root moves only among symmetric matrices.
            moved = (moved + moved.mT) / 2 if moved.ndim == 3 else moved
            return problem.objective((*point[:block], moved, *point[block + 1 :]))

        gradient = problem.gradient(block, point, None)
        assert_is_gradient(objective, gradient, value, rng)
        halves = np.split(np.arange(problem.terms(block)), 2)
        np.testing.assert_allclose(
            np.mean([problem.gradient(block, point, half) for half in halves], 0),
            gradient,
            atol=1e-10,
        )


@pytest.mark.parametrize("logistic", [False, True])
def test_regression_gradients(logistic, rng):
    check_gradients(
        heavy_ball_regression.Regression(logistic, 2), tuple(rng.normal(0, 0.1, (2, 50))), rng
    )


def test_mixture_gradients(rng):
    samples = student_t_mixture.draw_samples(60, 3, 2, rng)
    check_gradients(
        student_t_mixture.Mixture(samples), student_t_mixture.first_guess(samples, 2, rng), rng
    )


def test_network_gradients(rng):
    problem = proximal_network.Network(rng.standard_normal((20, 6)), np.arange(20) % 10, (6, 4))
    check_gradients(problem, tuple(problem.start), rng)


def test_momentum_speeds_up_regression(tmp_path):
    runs = heavy_ball_regression.main(tmp_path / "plot.png", 10)["linear, heavy-ball"]
    assert (np.diff([each.history.objective[-1] for each in runs.values()]) < 0).all()
    assert (tmp_path / "plot.png").exists()


def test_sampling_speeds_up_the_mixture(tmp_path):
    runs = student_t_mixture.main(tmp_path / "plot.png", 1500, 3, 4, 40)
    assert runs["ispalm-sarah"].history.objective[-1] < runs["palm"].history.objective[-1]


def test_the_network_learns_and_stays_on_its_manifold(tmp_path):
    runs, accuracies = proximal_network.main(tmp_path / "plot.png", 25)
    assert accuracies["ispalm-sarah"] > 0.8
    for layer in runs["ispalm-sarah"].point[:-1]:
        np.testing.assert_allclose(layer[:-1].T @ layer[:-1], np.eye(layer.shape[1]), atol=1e-10)
