"""Counts of light with a known blur: error and time beside scikit-image's Richardson-Lucy."""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np
from common import hardware, side_by_side, table
from scipy import io, ndimage
from skimage.restoration import richardson_lucy
from threadpoolctl import threadpool_limits

from deblur import deconvolve

STEPS = [10 * 2**i for i in range(9)]


def stars():
    """(counts, blur, background, truth) for 150 stars on an even sky."""
    rng, truth = np.random.default_rng(0), np.zeros((256, 384))
    truth[rng.integers(8, 248, 150), rng.integers(8, 376, 150)] = 10 ** rng.uniform(3, 5.3, 150)
    truth, blur = (
        ndimage.gaussian_filter(truth, 0.7),
        ndimage.gaussian_filter(np.pad([[1.0]], 7), 1.8),
    )
    return rng.poisson(ndimage.convolve(truth, blur) + 500).astype("u2"), blur, 500.0, truth


def satellite(path):
    test = io.loadmat(path)
    return test["gn"], test["psf"], float(test["bg"].item()), test["obj"]


def compare(name, counts, blur, background, truth):
    """Richardson-Lucy is told the background, and stops where the truth says that it is best."""

    def error(result):
        return np.linalg.norm(result - truth) / np.linalg.norm(truth)

    excess = np.maximum(counts - background, 0).astype(np.float32)
    # It takes the middle of an even side to be one tap before ours.
    odd = np.pad(blur, [(0, 1 - side % 2) for side in blur.shape]).astype(np.float32)
    runs = []
    for steps in STEPS:
        start = time.perf_counter()
        result = richardson_lucy(excess, odd, steps, clip=False)
        runs.append((error(result), time.perf_counter() - start, steps))
        if runs[-1] > min(runs):
            break
    (least, its, steps), ours = min(runs), partial(deconvolve, counts, blur, threads=1)
    seconds = side_by_side({"ours": ours}, 2)["ours"]
    figures = error(ours() - background), least, seconds, its
    return [name, *(f"{x:.3f}" for x in figures), steps, f"{seconds / its:.2f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with astro/satellite_25500.mat")
    path = parser.parse_args().data / "astro/satellite_25500.mat"
    print(hardware(), "\n")
    with threadpool_limits(1):
        table(
            ["", "our error", "its error", "our seconds", "its seconds", "its steps", "time ratio"],
            [compare("stars", *stars()), compare("satellite", *satellite(path))],
        )
