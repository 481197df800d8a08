"""The compiled patch gradients against SGEMM, against SciPy, and direct against the FFT."""

import numpy as np
from common import hardware, side_by_side, table
from scipy import fft, signal
from threadpoolctl import threadpool_limits

from deblur._native import native
from deblur.restore.arrays import grid_for, split_evenly

SIDE, PATCH = 512, 64
rng = np.random.default_rng(0)


def gradients(size):
    """Three ways to both gradients on a quarter of the patches, and the direct way's flops."""
    image = rng.random((SIDE + size - 1,) * 2, np.float32)
    kernel, observed = rng.random((size, size), np.float32), rng.random((SIDE, SIDE), np.float32)
    boxes, ones = (
        split_evenly(observed.shape, (SIDE // PATCH,) * 2)[::4].copy(),
        np.ones_like(observed),
    )
    for_image, for_kernel = np.zeros_like(image), np.zeros_like(kernel)

    def compiled(grid):
        misfit = native.PatchTerm(image.dtype, (PATCH, PATCH), size, grid)
        return lambda: misfit.evaluate(
            image, kernel, observed, ones, boxes, 1, 0, for_image, for_kernel
        )

    def scipy():
        for top, left, rows, cols in boxes:
            seen = np.s_[top : top + rows + size - 1, left : left + cols + size - 1]
            residual = signal.fftconvolve(image[seen], kernel, "valid")
            residual -= observed[top : top + rows, left : left + cols]
            for_image[seen] += signal.fftconvolve(residual, kernel[::-1, ::-1])
            for_kernel[:] += signal.fftconvolve(image[seen][::-1, ::-1], residual, "valid")

    grid = grid_for((PATCH + size,) * 2, np.float32)
    jobs = {"direct": compiled(None), "FFT": compiled(grid), "SciPy": scipy}
    return jobs, 3 * 2 * size**2 * PATCH**2 * len(boxes)


def patches():
    matrix, rows = rng.random((384, 384), np.float32), []
    for size in 3, 5, 7, 9, 11, 15, 23:
        jobs, flops = gradients(size)
        t = side_by_side({**jobs, "SGEMM": lambda: matrix @ matrix}, 100)
        rate, peak = flops / t["direct"] / 1e9, 2 * len(matrix) ** 3 / t["SGEMM"] / 1e9
        ratios = rate / peak, t["SciPy"] / t["direct"], t["SciPy"] / t["FFT"]
        rows.append([size, f"{rate:.0f}", f"{peak:.0f}", *(f"{ratio:.2f}" for ratio in ratios)])
    header = "kernel", "direct GFLOP/s", "SGEMM GFLOP/s", "share", "direct x SciPy", "FFT x SciPy"
    table(header, rows)


def transforms(side):
    image = rng.random((side, side), np.float32)
    grid, out = grid_for(image.shape, np.float32), np.empty_like(image)
    ours, theirs = grid.spectrum(image), fft.rfft2(image)
    jobs = {
        "ours": lambda: grid.convolve(image, ours, out),
        "scipy.fft": lambda: fft.irfft2(fft.rfft2(image) * theirs),
        "numpy.fft": lambda: np.fft.irfft2(np.fft.rfft2(image) * theirs),
    }
    return [side, *(f"{t / image.size * 1e9:.1f}" for t in side_by_side(jobs, 30).values())]


if __name__ == "__main__":
    print(hardware(), "\n")
    with threadpool_limits(1):
        patches()
        header = "side", "ours, ns a pixel there and back", "scipy.fft", "numpy.fft"
        table(header, [transforms(side) for side in (64, 288, 512, 864)])
