"""Kernels as people measure, draw and type them."""

import numpy as np
import pytest
from helpers import shake, to_bytes
from PIL import Image

from deblur.io import read_kernel
from deblur.restore.inputs._kernel import as_kernel

KERNEL = shake(13)
ROOMY = np.pad(KERNEL, 9)
NOISE = np.random.default_rng(0).normal(0, 0.01 * KERNEL.max(), ROOMY.shape)


@pytest.mark.parametrize(
    ("given", "note"),
    [
        (ROOMY * 5e4 + 100, "background"),
        (ROOMY + NOISE, "noise"),
        (ROOMY + NOISE + 0.01, "background"),
        (255 - 255 * ROOMY / ROOMY.max(), "inverted"),
        (np.fft.ifftshift(ROOMY), "corner"),
        (np.pad(ROOMY, (1, 0)), "middle"),
        (np.asfortranarray(np.fft.ifftshift(np.pad(ROOMY, (1, 0)))), "corner"),
    ],
)
def test_a_kernel_is_mended_once(given, note):
    kernel, notes = as_kernel(given)
    assert note in notes[0]
    assert np.abs(kernel - np.pad(KERNEL, (len(kernel) - 13) // 2)).sum() < 0.12
    assert as_kernel(kernel)[1] == ()


@pytest.mark.parametrize(
    "kernel",
    [
        np.ones((5, 5)),
        np.eye(7),
        np.hypot(*np.indices((5, 5)) - 2) < 2.5,
        np.exp(-np.square(np.indices((9, 9)) - 4).sum(0) / 12),
        (1 + np.square(np.indices((41, 41)) - 20).sum(0) / 4) ** -1.5,
    ],
)
def test_a_clean_kernel_is_only_scaled(kernel):
    found, notes = as_kernel(kernel)
    np.testing.assert_allclose(found, kernel / kernel.sum(), atol=1e-7)
    assert notes == ()


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_blank_cells_are_zero(tmp_path, separator):
    lines = (separator.join("1" * (i == j) for j in range(3)) for i in range(3))
    (tmp_path / "k.csv").write_text("\n".join(lines))
    np.testing.assert_array_equal(read_kernel(tmp_path / "k.csv")[0], np.eye(3))


@pytest.mark.parametrize("ink", [0, 255])
def test_a_kernel_may_be_drawn_on_transparency(tmp_path, ink):
    alpha = to_bytes(KERNEL / KERNEL.max())
    Image.fromarray(np.dstack([np.full_like(alpha, ink), alpha])).save(tmp_path / "k.png")
    np.testing.assert_array_equal(read_kernel(tmp_path / "k.png")[0], alpha)
