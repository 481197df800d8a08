"""Resampling, local means, quantiles, inpainting and tiling."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import ndimage

from deblur.restore.arrays import (
    blend,
    inpaint,
    local_mean,
    quantile,
    relative_to,
    resample,
    shape_of,
    tiles_of,
)


@pytest.mark.parametrize("zoom", [1 / 1.22, 1, 1.22])
def test_resampling_keeps_the_centre(zoom):
    ramp = np.tile(np.arange(40, dtype=np.float32) - 19.5, (1, 31, 1))
    row = resample(ramp, (9, 12), zoom, np.array([0, 1.5]))[0, 4]
    np.testing.assert_allclose(row, 1.5 + (np.arange(12) - 5.5) / zoom, atol=0.08)


@pytest.mark.parametrize("radius", [1.5, 3, 4, 11])
def test_a_local_mean_is_nearly_gaussian_at_any_radius(radius):
    point = np.pad(np.ones((1, 3, 3)), [(0, 0), (60, 57), (55, 70)])
    expected = ndimage.gaussian_filter(point, (0, radius, radius))
    np.testing.assert_allclose(local_mean(point, radius), expected, atol=0.13 * expected.max())
    np.testing.assert_allclose(local_mean(np.ones((1, 9, 40)), radius), 1)


@given(count=st.integers(1, 300), share=st.floats(0, 1))
def test_quantiles(count, share):
    values = np.random.default_rng(count).integers(0, 40, (2, count)).astype(float)
    assert quantile(values, share) == pytest.approx(np.quantile(values, share))


def test_healing_fills_holes_from_their_surroundings_alone(rng):
    weights = np.ones((33, 47), np.float32)
    weights[5:25, 9:30] = 0
    planes = np.where(weights, 0.4, rng.random((2, 33, 47))).astype(np.float32)
    np.testing.assert_allclose(inpaint(planes, weights), 0.4, atol=1e-5)


@given(st.lists(st.tuples(st.integers(20, 50), st.integers(1, 3)), min_size=1, max_size=3))
def test_tiles_fade_into_each_other_by_shares_that_sum_to_one(axes):
    shape, counts = zip(*axes, strict=True)
    tiles, rng = tiles_of(shape, counts, 3, [5] * len(shape)), np.random.default_rng(0)
    pieces = [rng.random(shape_of(tile.seen)) for tile in tiles]
    found, expected, total = np.zeros((3, *shape))
    for piece, (tile, mixed) in zip(pieces, blend(tiles, pieces), strict=True):
        found[tile.done] += mixed[relative_to(tile.done, tile.seen)]
        shares = reduce(np.multiply.outer, tile.shares)
        expected[tile.seen] += shares[tile.seen] * piece
        total += shares
        assert np.abs(np.diff(shares)).max() < 1 / 6 + 1e-6
    np.testing.assert_allclose(total, 1, atol=1e-6)
    np.testing.assert_allclose(found, expected, atol=1e-6)
