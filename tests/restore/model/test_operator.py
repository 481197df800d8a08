"""The blur operator of a field."""

import numpy as np
import pytest
from scipy import signal

from deblur.restore.arrays import kernels
from deblur.restore.model import BlurOperator, Field


def test_a_part_of_a_blur_is_the_blur_of_that_part(rng):
    field = Field.even(rng.random((2, 5, 5)), np.array([[0, 1], [1, 1]]), (60, 70))
    whole = BlurOperator(field).apply(image := rng.random((64, 74)))
    part = BlurOperator(field.crop((20, 22), (30, 25))).apply(image[20:54, 22:51].copy())
    np.testing.assert_allclose(part, whole[20:50, 22:47], rtol=1e-5)


def test_a_field_blurs_each_place_by_its_own_kernel_and_has_an_adjoint(rng):
    taps = rng.random((3, 7, 7))
    taps[2] = kernels.identity(7)
    blur = BlurOperator(Field.even(taps, np.array([[0, 1], [2, 0]]), (50, 60)))
    image, picture = rng.random(blur.shape), rng.random((50, 60))
    out, back = blur.apply(image), blur.adjoint(picture)
    assert np.vdot(out, picture) == pytest.approx(np.vdot(image, back))
    for number, place in enumerate([(40, 50), (10, 50), (40, 10)]):
        assert out[place] == pytest.approx(signal.convolve(image, taps[number], "valid")[place])
