"""Each projection against a general solver."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import optimize

from deblur.optim import prox

vectors = st.lists(st.floats(-3, 3, width=32), min_size=1, max_size=8).map(np.array)


@pytest.mark.parametrize(
    ("project", "sums"), [(prox.box, (0, 99)), (prox.l1_ball, (0, 1)), (prox.simplex, (1, 1))]
)
@given(value=vectors)
def test_projection_is_the_nearest_feasible_point(project, sums, dtype, value):
    nearest = optimize.minimize(
        lambda x: ((x - value) ** 2).sum() / 2,
        np.full(len(value), 1 / len(value)),
        jac=lambda x: x - value,
        method="SLSQP",
        bounds=[(0, 1)] * len(value),
        constraints=optimize.LinearConstraint(np.ones(len(value)), *sums),
        tol=1e-13,
    )
    result = project(value.astype(dtype))
    assert result.dtype == dtype
    np.testing.assert_allclose(result, nearest.x, atol=1e-5)


def test_clip_and_rescale_keeps_proportions_and_its_argument():
    value = np.array([[3.0, -1], [1, 0]])
    np.testing.assert_allclose(prox.clip_and_rescale(value), [[0.75, 0], [0.25, 0]])
    np.testing.assert_allclose(prox.clip_and_rescale(-abs(value)), np.full((2, 2), 0.25))
    assert value[0, 0] == 3
