"""What the benchmarks share: fair timing, test pictures, and a score."""

import platform
import subprocess
import sys
import time
from itertools import chain, product
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import fft, ndimage, signal

from deblur.batch import likeness

FIGURES = Path(__file__).parents[1] / "docs" / "figures"


def hardware():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()}, Python {platform.python_version()}"


def side_by_side(jobs, repeats=5):
    """Each job's best time. They take turns, so that a slow spell of the machine hits them all."""
    best = dict.fromkeys(jobs, np.inf)
    for _, (name, job) in product(range(repeats), jobs.items()):
        start = time.perf_counter()
        job()
        best[name] = min(best[name], time.perf_counter() - start)
    return best


def peak_memory(command):
    """A command's seconds, and its peak resident megabytes, on Linux."""
    # A child's peak starts at its parent's, so a small process stands in between.
    code = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    told = subprocess.run([sys.executable, "-c", code, *command], check=True, capture_output=True)
    return time.perf_counter() - start, int(told.stdout.split()[-1]) * 1024 / 1e6


def load(path):
    return np.asarray(Image.open(path))


def shake(size, rng):
    """A random camera path, as a kernel."""
    path = ndimage.gaussian_filter1d(rng.standard_normal((1500, 2)), 100, axis=0).cumsum(0)
    path -= path.mean(0)
    return along(path * (size // 2 - 2) / np.abs(path).max(), size)


def along(path, size):
    """The kernel of a (points, 2) path of offsets from the middle."""
    rows, cols = np.maximum(1 - np.abs(path.T[..., None] + size // 2 - np.arange(size)), 0)
    return rows.T @ cols / len(path)


def blur(sharp, kernel, rng, noise=0.005):
    """An 8-bit blurred picture, and the part of the 8-bit sharp one that it shows."""
    half = len(kernel) // 2
    taps = kernel.reshape(kernel.shape + (1,) * (sharp.ndim - 2)).astype(np.float32)
    result = signal.oaconvolve(sharp.astype(np.float32), taps, "valid")
    result += 255 * noise * rng.standard_normal(result.shape, np.float32)
    return result.round().clip(0, 255).astype(np.uint8), sharp[half:-half, half:-half]


def psnr(result, sharp):
    """After the best shift, to a quarter of a pixel, inside a border. At most 60 dB."""
    return min(likeness(result, sharp).psnr, 60)


def richardson_lucy(counts, psf, background, error, most=2000):
    """Its least error, with the seconds and the steps to that. The unseen margin is free."""
    whole = np.add(counts.shape, psf.shape) - 1
    grid = [fft.next_fast_len(side, real=True) for side in whole]
    gain, counts = fft.rfftn(psf.astype("f"), grid), counts.astype("f")
    valid = tuple(map(slice, np.subtract(psf.shape, 1), whole))
    seen = tuple(slice(n // 2, n // 2 + m) for n, m in zip(psf.shape, counts.shape, strict=True))

    def back(values):
        (padded := np.zeros(grid, "f"))[valid] = values
        return fft.irfftn(fft.rfftn(padded) * gain.conj(), grid)

    start, share = time.perf_counter(), 1 / back(1).clip(1e-3)
    image, best = np.full(grid, counts.mean() - background, "f"), (np.inf, 0, 0)
    for step in range(1, most + 1):
        means = fft.irfftn(fft.rfftn(image) * gain, grid)[valid].clip(0) + np.float32(background)
        image *= 1 + share * back(counts / means - 1)
        if step % 5 == 0:
            best = min(best, (error(image[seen]), time.perf_counter() - start, step))
            if step > 1.1 * best[2] + 10:
                break
    return best


def table(header, rows):
    """Print a Markdown table."""
    for row in chain([header, ["---"] * len(header)], rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()
