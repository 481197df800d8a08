"""The general compiled routines, in every build and both types, against plain NumPy and SciPy."""

import numpy as np
import pytest
from helpers import assert_close, assert_is_gradient, from_spectra
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from scipy import fft, ndimage, optimize, signal

from deblur.restore.imaging._grid import fast_length
from deblur.restore.imaging._patches import tile

sides = st.integers(1, 70)
seeds = st.integers(0, 1000)


@given(rows=sides, cols=sides, seed=seeds)
def test_fourier_filters(native, dtype, rows, cols, seed):
    rng = np.random.default_rng(seed)
    shape = fast_length(rows, 1), fast_length(cols, native.WIDTH_UNIT)
    image = rng.standard_normal((rows, cols)).astype(dtype)
    taps = rng.standard_normal((min(rows, 3), min(cols, 4))).astype(dtype)
    grid, out = native.Fourier(shape, dtype), np.empty_like(image)
    response = fft.rfft2(taps.astype(float), shape)

    def check(gain):
        assert_close(out, fft.irfft2(fft.rfft2(image, shape) * gain, shape)[:rows, :cols], dtype)

    grid.convolve(image, grid.spectrum(taps), out)
    check(response)
    grid.convolve(image, grid.spectrum(taps), out, True)
    check(response.conj())
    grid.filter(image, grid.power(taps), out)
    check(abs(response) ** 2)
    grid.filter(image, grid.real_part(grid.spectrum(taps)), out)
    check(response.real)
    weights = rng.random((rows, cols)).astype(dtype)
    grid.filter(image, grid.slope_power(np.pad(image, 2)[2:-2, 2:-2], weights) / image.size, out)
    slopes = np.sqrt(weights) * differences(image.astype(float))
    check(np.square(abs(fft.rfft2(slopes, shape))).sum(0) / image.size)
    power, other = abs(response) ** 2, abs(fft.rfft2(taps[:1].astype(float), shape)) ** 2
    grid.divide(image, grid.power(taps), grid.power(taps[:1].copy()), (0.5, 2, 3), -0.7, out)
    check(-0.7 / (power + 0.5 + 2 * other + 3 * other * power))
    gains, moved = (grid.power(taps), grid.power(taps[:1].copy())), np.empty_like(out)
    grid.descend(weights, grid.spectrum(image), *gains, (0.5, 2, 3), -0.7, (0.2, 0.9), moved)
    assert_close(moved, (weights + out).clip(0.2, 0.9), dtype)
    grid.convolve(taps, grid.sum_spectrum(taps, grid.spectrum(weights), image), out)
    both = fft.rfft2(weights.astype(float), shape) * response + fft.rfft2(image, shape)
    assert_close(out, fft.irfft2(both * response, shape)[:rows, :cols], dtype)


def test_every_length_of_transform(native, dtype, rng):
    for length in {fast_length(least, 1) for least in range(1, 1100)}:
        image, taps = rng.standard_normal((2, length, 1)).astype(dtype)
        grid, out = native.Fourier((length, native.WIDTH_UNIT), dtype), np.empty_like(image)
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
    boxes = tile(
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
    misfit = native.Misfit(largest, size, dtype, None if direct else native.Fourier(shape, dtype))
    arrays = [a.astype(dtype) for a in (image, kernel, observed, weights)]
    for_image, for_kernel = np.ones_like(arrays[0]), np.ones_like(arrays[1])
    misfit.evaluate(arrays[0], 2 * arrays[1], *arrays[2:], boxes, 1, 1)  # must leave no trace
    value = misfit.evaluate(*arrays, boxes, 0.7, 2, for_image, for_kernel)

    assert_close(
        value, (sampled * (0.7 * residual**2 + 2 * (down**2 + across**2))).sum() / 2, dtype
    )
    assert_close(for_image, 1 + signal.correlate(weighted, kernel, "full"), dtype)
    assert_close(for_kernel, 1 + signal.correlate(image, weighted, "valid")[::-1, ::-1], dtype)


@given(rows=sides, cols=sides, size=st.sampled_from([3, 9]), seed=seeds)
def test_the_spectrum_of_the_images_gradient(native, dtype, rows, cols, size, seed):
    rng = np.random.default_rng(seed)
    image = rng.random((rows + size - 1, cols + size - 1), dtype)
    kernel, given = rng.random((size, size), dtype) / size**2, rng.random((2, rows, cols), dtype)
    shape = fast_length(rows + size, 1), fast_length(cols + size, native.WIDTH_UNIT)
    grid, expected = native.Fourier(shape, dtype), np.zeros_like(image)
    misfit = native.Misfit((rows, cols), size, dtype, grid)
    found = misfit.slope_spectrum(image, kernel, *given, 2, 30, 0.1)
    misfit.evaluate(image, kernel, *given, tile((rows, cols), (1, 1)), 1, 2, expected)
    native.add_edge_gradient(image, 30, True, 0.1, expected)
    assert_close(from_spectra(grid, [found], (1, *image.shape))[0], expected, dtype)
    assert_close(misfit.power(2 * kernel), 4 * grid.power(kernel), dtype)


def test_bad_shapes_are_refused_before_memory_is_touched(native):
    image, kernel, observed = np.zeros((12, 12)), np.zeros((3, 3)), np.zeros((10, 10))
    misfit = native.Misfit((5, 5), 3, float)
    for box in [6, 0, 5, 5], [0, -1, 5, 5], [0, 0, 6, 5], [0, 0, 0, 5]:
        with pytest.raises(ValueError, match="box"):
            misfit.evaluate(image, kernel, observed, observed, np.array([box]), 1, 0)
    with pytest.raises(ValueError, match="cover"):
        misfit.evaluate(observed, kernel, observed, observed, np.array([[0, 0, 5, 5]]), 1, 0)
    with pytest.raises(ValueError, match="fit"):
        native.Fourier((8, 16), float).spectrum(image)
    with pytest.raises(ValueError, match="type"):
        native.Fourier((16, 16), np.float32).spectrum(image)
    with pytest.raises(ValueError, match="product"):
        native.Fourier((7, 16), float)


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
    out = planes.astype(dtype)
    native.project_colours(matrix.astype(dtype), out, 0.4, 0.9)
    assert_close(out, matrix @ (matrix.T @ planes).clip(0.4, 0.9), dtype)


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


def test_penalty_gradients_match_finite_differences(native, rng):
    image, edges, textures = rng.random((9, 13)), np.zeros((9, 13)), np.zeros((9, 13))
    native.add_edge_gradient(image, 30, True, 1, edges)
    native.add_texture_gradient(image, 30, 1, textures)
    assert_is_gradient(lambda x: native.edge_penalty(x, 30, True), edges, image, rng)
    assert_is_gradient(lambda x: native.texture_penalty(x, 30), textures, image, rng)


@given(side=st.integers(1, 9), size=st.integers(1, 14), seed=seeds)
def test_shear_and_its_adjoint(native, dtype, side, size, seed):
    rng = np.random.default_rng(seed)
    poses, slopes = rng.random((3, side, side), dtype), rng.random((4, size, size), dtype)
    shifts = rng.normal(0, 4, (4, 3, 2)).astype(dtype)
    kernels, back = np.zeros_like(slopes), np.zeros_like(poses)
    native.shear(poses, shifts, kernels)
    native.shear(back, shifts, slopes, True)
    taps = np.arange(size)[:, None] - np.arange(side) - (size - side) / 2
    moves = (1 - np.abs(taps - shifts[..., None, None])).clip(0)
    assert_close(kernels, (moves[:, :, 0] @ poses @ moves[:, :, 1].mT).sum(1), dtype)
    assert_close(np.vdot(back, poses), np.vdot(slopes, kernels), dtype)


@given(rows=sides, cols=sides, seed=seeds)
def test_doubling(native, dtype, rows, cols, seed):
    plane = np.random.default_rng(seed).random((rows, cols), dtype)
    out = np.empty((2 * rows, 2 * cols), dtype)
    native.doubled(plane, out)
    padded = Image.fromarray(np.pad(plane, 2, "edge").astype("f"))
    expected = np.asarray(padded.resize((2 * cols + 8, 2 * rows + 8), Image.BICUBIC))
    assert_close(out, expected[4:-4, 4:-4], np.float32)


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


@given(old=sides, new=sides, stride=st.floats(0.2, 5), drawn_out=st.booleans(), seed=seeds)
def test_resampling(native, dtype, old, new, stride, drawn_out, seed):
    rng = np.random.default_rng(seed)
    planes, out = rng.random((2, old, old + 3), dtype), np.empty((2, new, new + 2), dtype)
    corner, margin = rng.uniform(-4, 4, 2), 400
    native.resample(planes, *corner, stride, drawn_out, out)
    tents, outside = [], "edge" if drawn_out else "constant"
    for first, before, after in zip(corner, planes.shape[1:], out.shape[1:], strict=True):
        centres = first + (np.arange(after)[:, None] + 0.5) * stride
        tent = (max(1, stride) - abs(np.arange(-margin, before + margin) + 0.5 - centres)).clip(0)
        padding = np.pad(np.eye(before), [(margin,) * 2, (0, 0)], outside)
        tents.append(tent / tent.sum(1, keepdims=True) @ padding)
    assert_close(out, tents[0] @ planes @ tents[1].T, dtype)


@given(rows=sides, cols=sides, factor=st.integers(1, 4), seed=seeds)
def test_block_means(native, dtype, rows, cols, factor, seed):
    rng = np.random.default_rng(seed)
    pixels = rng.integers(0, 256, (rows * factor, cols * factor, 4), np.uint8)[::-1, :, :3]
    table, out = rng.random(256, dtype), np.empty((3, rows, cols), dtype)
    native.block_means(pixels, table, factor, out)
    expected = table[pixels].reshape(rows, factor, cols, factor, 3).mean((1, 3), float)
    assert_close(out, np.moveaxis(expected, 2, 0), dtype)


@pytest.mark.parametrize("count", [37, 200_000])
def test_extrapolate(native, dtype, rng, count):
    now, last, before, out = rng.random((4, count)).astype(dtype)
    native.extrapolate(now, last, before, 0.6, 0.3, out)
    assert_close(out, now + 0.6 * (now - last) + 0.3 * (last - before), dtype)


def test_nonnegative_step_solves_its_quadratic_program(native, dtype, rng):
    grid, taps = native.Fourier((8, 16), dtype), np.array([[1, 0.4], [0.2, 0]], dtype)
    centre, gradient = rng.standard_normal((2, 3, 3)).astype(dtype)
    root = np.array([signal.convolve(e.reshape(3, 3), taps).ravel() for e in np.eye(9)]).T
    target = root @ centre.ravel() - np.linalg.pinv(root.T) @ gradient.ravel()
    found = native.nonnegative_step(grid, grid.power(taps), centre, gradient, 300)
    np.testing.assert_allclose(found.ravel(), optimize.nnls(root, target)[0], atol=1e-4)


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


def test_the_response_curves_passes(native, dtype, rng):
    values, observed, weights, centre = rng.uniform(-0.2, 1, (4, 37)).astype(dtype)
    light, pull, roots = (
        np.empty_like(values),
        np.empty_like(values),
        np.maximum(values + 0.1, 0.025),
    )
    native.to_light(values, 0.1, light)
    assert_close(light, roots**2, dtype)
    native.to_roots(light)
    assert_close(light, roots, dtype)
    native.residual_pull(roots, observed, weights, weights, 0.1, True, 0.3, pull)
    slope = (roots - 0.1 - observed).clip(-0.3, np.where(observed > weights, 0, 0.3))
    assert_close(pull, weights * slope / roots, dtype)
    expected = centre + weights * pull - (1 - weights) * 0.5 * values
    native.damped_move(pull, values, weights, 0.5, centre)
    assert_close(pull, expected, dtype)


def test_the_damping_under_a_response_curve(native, dtype, rng):
    spread, image = rng.uniform(-1, 1, (2, 2, 9, 13)).astype(dtype)
    roots, damping = rng.uniform(0.1, 1, (2, 5, 9)).astype(dtype), np.empty((9, 13), dtype)
    lifted = np.maximum(image + 0.1, 0.025)
    apart = lifted / np.pad(roots, [(0, 0), (2, 2), (2, 2)], "edge") - 1
    free, gradient = ((image > 1e-4) | (spread < 0)).any(0), spread * lifted
    expected = free / (1 + 3 * (apart**2 + spread.clip(0)).max(0))
    native.through_square(spread, image, roots, 0.1, 0, 3, damping)
    assert_close(spread, gradient, dtype)
    assert_close(damping, expected, dtype)
