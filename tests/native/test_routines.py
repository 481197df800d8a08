"""The general compiled routines, in every build, against plain NumPy and SciPy."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import assert_close, assert_is_gradient
from hypothesis import given, strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from scipy import fft, ndimage, signal

from deblur._native import native as either
from deblur.restore.arrays import fast_length, split_evenly

sides = st.integers(1, 70)
seeds = st.integers(0, 1000)


@given(rows=sides, cols=sides, seed=seeds)
def test_fourier_filters(native, dtype, rows, cols, seed):
    rng = np.random.default_rng(seed)
    shape = fast_length(rows, 1), fast_length(cols, native.WIDTH_UNIT)
    image = rng.standard_normal((rows, cols)).astype(dtype)
    taps = rng.standard_normal((min(rows, 3), min(cols, 4))).astype(dtype)
    grid, out = native.Fourier(dtype, shape), np.empty_like(image)
    response = fft.rfft2(taps.astype(float), shape)

    def check(gain):
        assert_close(out, fft.irfft2(fft.rfft2(image, shape) * gain, shape)[:rows, :cols], dtype)

    grid.convolve(image, grid.spectrum(taps), out)
    check(response)
    grid.convolve(image, grid.spectrum(taps), out, True)
    check(response.conj())
    grid.filter(image, grid.power(taps), out)
    check(abs(response) ** 2)
    grid.filter(image, grid.real_part(taps), out)
    check(response.real)
    weights = rng.random((rows, cols)).astype(dtype)
    grid.filter(image, grid.gradient_power(image, weights) / image.size, out)
    slopes = np.sqrt(weights) * differences(image.astype(float))
    check(np.square(abs(fft.rfft2(slopes, shape))).sum(0) / image.size)


def test_threads_may_share_a_grid(native, dtype, rng):
    grid, images = native.Fourier(dtype, (192, 192)), rng.random((40, 150, 150), dtype)
    taps = grid.spectrum(images[0])

    def convolved(image):
        grid.convolve(image, taps, out := np.empty_like(image))
        return out

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(
            list(pool.map(convolved, images)), list(map(convolved, images))
        )


def test_every_length_of_transform(native, dtype, rng):
    for length in {fast_length(least, 1) for least in range(1, 1100)}:
        image, taps = rng.standard_normal((2, length, 1)).astype(dtype)
        grid, out = native.Fourier(dtype, (length, native.WIDTH_UNIT)), np.empty_like(image)
        grid.convolve(image, grid.spectrum(taps), out)
        assert_close(out, fft.ifft2(fft.fft2(image) * fft.fft2(taps)).real, dtype)


def differences(image):
    return np.diff(image, axis=0, append=image[-1:]), np.diff(image, axis=1, append=image[:, -1:])


def differences_adjoint(down, across):
    return -np.diff(down, axis=0, prepend=0) - np.diff(across, axis=1, prepend=0)


@pytest.mark.parametrize("direct", [True, False])
@given(rows=sides, cols=sides, size=st.sampled_from([3, 5, 7, 11]), seed=seeds)
def test_misfit_on_sampled_patches(native, dtype, direct, rows, cols, size, seed):
    rng = np.random.default_rng(seed)
    image = rng.random((rows + size - 1, cols + size - 1))
    kernel, (observed, weights) = rng.random((size, size)) / size**2, rng.random((2, rows, cols))
    boxes = split_evenly(
        (rows, cols), (rng.integers(1, min(rows, 3) + 1), rng.integers(1, min(cols, 3) + 1))
    )
    boxes = boxes[rng.permutation(len(boxes))[: (len(boxes) + 1) // 2]]
    sampled = np.zeros_like(weights)
    for top, left, height, width in boxes:
        sampled[top : top + height, left : left + width] = 1
    sampled *= weights
    residual = signal.convolve(image, kernel, "valid") - observed
    down, across = differences(residual)
    weighted = 0.7 * sampled * residual + 2 * differences_adjoint(sampled * down, sampled * across)

    largest = boxes[:, 2:].max(0)
    shape = fast_length(largest[0] + size, 1), fast_length(largest[1] + size, native.WIDTH_UNIT)
    misfit = native.PatchTerm(
        dtype, largest, size, None if direct else native.Fourier(dtype, shape)
    )
    arrays = [a.astype(dtype) for a in (image, kernel, observed, weights)]
    for_image, for_kernel = np.ones_like(arrays[0]), np.ones_like(arrays[1])
    misfit.evaluate(arrays[0], 2 * arrays[1], *arrays[2:], boxes, 1, 1)  # must leave no trace
    value = misfit.evaluate(*arrays, boxes, 0.7, 2, for_image, for_kernel)

    assert_close(
        value, (sampled * (0.7 * residual**2 + 2 * (down**2 + across**2))).sum() / 2, dtype
    )
    assert_close(for_image, 1 + signal.correlate(weighted, kernel, "full"), dtype)
    assert_close(for_kernel, 1 + signal.correlate(image, weighted, "valid")[::-1, ::-1], dtype)


def test_bad_shapes_are_refused_before_memory_is_touched(native, dtype):
    image, kernel, observed = (np.zeros((side, side), dtype) for side in (12, 3, 10))
    misfit = native.PatchTerm(dtype, (5, 5), 3)
    for box in [6, 0, 5, 5], [0, -1, 5, 5], [0, 0, 6, 5], [0, 0, 0, 5]:
        with pytest.raises(ValueError, match="box"):
            misfit.evaluate(image, kernel, observed, observed, np.array([box]), 1, 0)
    with pytest.raises(ValueError, match="shape"):
        misfit.evaluate(observed, kernel, observed, observed, np.array([[0, 0, 5, 5]]), 1, 0)
    with pytest.raises(ValueError, match="fit"):
        native.Fourier(dtype, (8, 16)).spectrum(image)
    with pytest.raises(ValueError, match="float16"):
        native.Fourier(dtype, (16, 16)).spectrum(image.astype("f2"))
    with pytest.raises(ValueError, match="contiguous"):
        native.Fourier(dtype, (16, 16)).spectrum(image[::2, ::2])
    with pytest.raises(ValueError, match="product"):
        native.Fourier(dtype, (7, 16))


@pytest.mark.parametrize("isotropic", [True, False])
@given(rows=sides, cols=sides, seed=seeds)
def test_edge_penalty(native, dtype, isotropic, rows, cols, seed):
    image = np.random.default_rng(seed).random((rows, cols)).astype(dtype)
    down, across = differences(image.astype(float))
    if isotropic:
        sides = down[:-1, :-1], down[:-1, 1:], across[:-1, :-1], across[1:, :-1]
        squares = np.square(sides).sum(0) / 2
        cells = np.pad(25 / (1 + 50 * squares), 1)
        slopes = down * (cells[1:, :-1] + cells[1:, 1:]), across * (cells[:-1, 1:] + cells[1:, 1:])
    else:
        squares = np.square([down, across])
        slopes = 50 * np.array([down, across]) / (1 + 50 * squares)
    assert_close(native.edge_penalty(image, 50, isotropic), np.log1p(50 * squares).sum(), dtype)
    gradient = np.ones_like(image)
    native.add_edge_gradient(image, 50, isotropic, 0.5, gradient)
    assert_close(gradient, 1 + differences_adjoint(*slopes), dtype)


@given(count=st.integers(1, 700), seed=seeds)
def test_mixing_colours(native, dtype, count, seed):
    matrix, planes = np.split(np.random.default_rng(seed).random((3, 3 + count)), [3], 1)
    out = np.empty((3, count), dtype)
    native.mix_colours(matrix.astype(dtype), planes.astype(dtype), out)
    assert_close(out, matrix @ planes, dtype)


@given(rows=sides, cols=sides, share=st.floats(0, 1), seed=seeds)
def test_islands(native, rows, cols, share, seed):
    mask = np.random.default_rng(seed).random((rows, cols)) < share
    expected, _ = ndimage.label(mask, np.ones((3, 3)))
    np.testing.assert_array_equal(native.label_islands(mask.view(np.uint8)), expected)


@given(rows=st.integers(4, 40), cols=st.integers(4, 40), seed=seeds)
def test_texture_penalty(native, dtype, rows, cols, seed):
    image = np.random.default_rng(seed).random((rows, cols)).astype(dtype)
    cosines = fft.dctn(sliding_window_view(image.astype(float), (4, 4)), axes=(2, 3), norm="ortho")
    cosines[..., 0, 0] = 0
    assert_close(native.texture_penalty(image, 50), np.log1p(50 * cosines**2).sum() / 16, dtype)
    blocks = fft.idctn(50 * cosines / (1 + 50 * cosines**2), axes=(2, 3), norm="ortho") / 16
    expected, gradient = np.ones(image.shape), np.ones_like(image)
    for i, j in np.ndindex(4, 4):
        expected[i : i + rows - 3, j : j + cols - 3] += blocks[..., i, j]
    native.add_texture_gradient(image, 50, 0.5, gradient)
    assert_close(gradient, expected, dtype)


def test_penalty_gradients_match_finite_differences(rng):
    native = either
    image, edges, textures = rng.random((9, 13)), np.zeros((9, 13)), np.zeros((9, 13))
    native.add_edge_gradient(image, 30, True, 1, edges)
    native.add_texture_gradient(image, 30, 1, textures)
    assert_is_gradient(lambda x: native.edge_penalty(x, 30, True), edges, image, rng)
    assert_is_gradient(lambda x: native.texture_penalty(x, 30), textures, image, rng)


@given(side=st.integers(1, 9), size=st.integers(1, 14), seed=seeds)
def test_shear(native, dtype, side, size, seed):
    rng = np.random.default_rng(seed)
    poses = rng.random((3, side, side), dtype) * (rng.random((3, side, 1)) < 0.6)
    shifts, kernels = rng.normal(0, 4, (4, 3, 2)).astype(dtype), np.empty((4, size, size), dtype)
    native.shear(poses, shifts, kernels)
    taps = np.arange(size)[:, None] - np.arange(side) - (size - side) / 2
    moves = (1 - np.abs(taps - shifts[..., None, None])).clip(0)
    assert_close(kernels, (moves[:, :, 0] @ poses @ moves[:, :, 1].mT).sum(1), dtype)


@given(rows=sides, cols=sides, factor=st.integers(1, 5), seed=seeds)
def test_enlarging_and_shrinking(native, dtype, rows, cols, factor, seed):
    planes, inner = np.random.default_rng(seed).random((2, rows, cols), dtype), 2 * factor
    native.enlarge(planes, factor, out := np.empty((2, factor * rows, factor * cols), dtype))
    padded = Image.fromarray(np.pad(planes[1], 2, "edge").astype("f"))
    expected = np.asarray(padded.resize([factor * side for side in padded.size], Image.BICUBIC))
    assert_close(out[1], expected[inner:-inner, inner:-inner], np.float32)
    whole = np.pad(planes, [(0, 0), (0, -rows % factor), (0, -cols % factor)], "edge")
    expected = whole.reshape(2, -1, factor, whole.shape[2] // factor, factor).mean((2, 4), float)
    native.shrink(planes, factor, out := np.empty(expected.shape, dtype))
    assert_close(out, expected, dtype)


@given(rows=sides, cols=sides, reach=st.integers(0, 9), seed=seeds)
def test_smoothing(native, dtype, rows, cols, reach, seed):
    rng = np.random.default_rng(seed)
    planes, taps = rng.random((2, rows, cols), dtype), 0.1 + rng.random(2 * reach + 1, dtype)
    native.smooth(planes, taps, out := np.empty_like(planes))
    sums, shares = (
        ndimage.correlate(each, np.outer(taps.astype(float), taps)[None], mode="constant")
        for each in (planes.astype(float), np.ones(planes.shape))
    )
    assert_close(out, sums / shares, dtype)


@given(old=sides, new=sides, stride=st.floats(0.2, 5), pad_edges=st.booleans(), seed=seeds)
def test_resampling(native, dtype, old, new, stride, pad_edges, seed):
    rng = np.random.default_rng(seed)
    planes, out = rng.random((2, old, old + 3), dtype), np.empty((2, new, new + 2), dtype)
    corner, margin = rng.uniform(-4, 4, 2), 400
    native.resample(planes, *corner, stride, pad_edges, out)
    tents, outside = [], "edge" if pad_edges else "constant"
    for first, before, after in zip(corner, planes.shape[1:], out.shape[1:], strict=True):
        centres = first + (np.arange(after)[:, None] + 0.5) * stride
        tent = (max(1, stride) - abs(np.arange(-margin, before + margin) + 0.5 - centres)).clip(0)
        padding = np.pad(np.eye(before), [(margin,) * 2, (0, 0)], outside)
        tents.append(tent / tent.sum(1, keepdims=True) @ padding)
    assert_close(out, tents[0] @ planes @ tents[1].T, dtype)


@pytest.mark.parametrize(("channels", "colours"), [(1, 1), (3, 1), (3, 3), (4, 3)])
@given(rows=sides, cols=sides, factor=st.integers(1, 4), squared=st.booleans(), seed=seeds)
def test_block_means(native, dtype, channels, colours, rows, cols, factor, squared, seed):
    rng = np.random.default_rng(seed)
    down, across = rng.integers(factor, size=2)  # that the last blocks lack
    shape = rows * factor - down, cols * factor - across, channels
    pixels = rng.integers(0, 256, shape, np.uint8)[::-1, :, :3]
    native.block_means(out := np.empty((colours, rows, cols), dtype), pixels, factor, squared)
    values = np.moveaxis(pixels / 255, 2, 0)[:colours] ** (1 + squared)
    values = np.pad(values, [(0, 0), (0, down), (0, across)], "edge")
    assert_close(out, values.reshape(-1, rows, factor, cols, factor).mean((2, 4)), dtype)


@pytest.mark.parametrize(("colours", "channels"), [(1, 3), (3, 3), (1, 4), (3, 4)])
def test_storing_bytes(native, dtype, rng, colours, channels):
    planes = rng.uniform(-0.2, 1.2, (colours, 9, 40)).astype(dtype)[..., 2:-1]
    before, out = rng.integers(0, 256, (2, 9, 37, channels), np.uint8)
    alpha = out[..., 3:].copy()
    native.store_bytes(planes, before[..., :3], 0.7, out[..., :3])
    expected = 0.7 * 255 * np.moveaxis(planes, 0, 2).clip(0, 1) + 0.3 * before[..., :3]
    np.testing.assert_allclose(out[..., :3], expected, atol=0.501)
    np.testing.assert_array_equal(out[..., 3:], alpha)


@pytest.mark.parametrize("count", [37, 200_000])
def test_extrapolate(native, dtype, rng, count):
    now, last, before, out = rng.random((4, count)).astype(dtype)
    native.extrapolate(now, last, before, 0.6, 0.3, out)
    assert_close(out, now + 0.6 * (now - last) + 0.3 * (last - before), dtype)


def shrunk(row, threshold, nonnegative, keep):
    if not nonnegative:
        return np.sign(row) * np.maximum(abs(row) - threshold, 0)
    row = np.maximum(row - threshold, 0)
    row[np.argsort(-row, kind="stable")[keep:]] = 0
    return row


@given(keep=sides, levels=st.sampled_from([1, 3, 10**6]), power=st.integers(-30, 30), seed=seeds)
def test_rows_keep_their_largest_entries_even_when_tied(native, dtype, keep, levels, power, seed):
    values = np.random.default_rng(seed).integers(-levels, levels + 1, (3, 50)) * 10.0**power
    factor = values.astype(dtype)
    expected = [shrunk(row, 0, True, keep) for row in factor]
    native.shrink_rows(factor, 0, True, keep)
    np.testing.assert_array_equal(factor, expected)


@pytest.mark.parametrize(
    ("l1", "nonnegative", "keep"), [(0, True, 5), (2, True, 19), (2, False, 19)]
)
def test_sweep(native, dtype, rng, l1, nonnegative, keep):
    centre, gradient, other = rng.standard_normal((3, 7, 19)).astype(dtype)
    metric, expected = other @ other.T, centre.astype(float)
    for j in range(7):
        row = centre[j] - (gradient[j] + metric[j] @ (expected - centre)) / metric[j, j]
        expected[j] = shrunk(row, l1 / float(metric[j, j]), nonnegative, keep)
    assert_close(native.sweep(centre, gradient, metric, l1, nonnegative, keep), expected, dtype)


def test_unit_rows_are_the_nearest_on_the_sphere(native, dtype, rng):
    value, angles = rng.normal(0.5, 1, (9, 2)).astype(dtype), np.linspace(0, 2 * np.pi, 100_000)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    best = circle[(0.1 * np.abs(circle).sum(1) - value @ circle.T).argmin(1)]
    native.shrink_rows(value, 0.1, False, 2, True)
    np.testing.assert_allclose(value, best, atol=1e-3)
