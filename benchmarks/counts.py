"""Counts of light with a known blur: error and time beside Richardson-Lucy."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from common import hardware, richardson_lucy, side_by_side, table
from scipy import io, ndimage, signal
from threadpoolctl import threadpool_limits

from deblur import deconvolve


def stars():
    """(counts, blur, background, truth) for 150 stars on an even sky."""
    rng, truth = np.random.default_rng(0), np.zeros((256, 384))
    truth[rng.integers(8, 248, 150), rng.integers(8, 376, 150)] = 10 ** rng.uniform(3, 5.3, 150)
    truth, blur = (
        ndimage.gaussian_filter(truth, 0.7),
        ndimage.gaussian_filter(np.pad([[1.0]], 7), 1.8),
    )
    return rng.poisson(ndimage.convolve(truth, blur) + 500).astype("u2"), blur, 500.0, truth


def nebula(peak, background, seed):
    """A cloud with detail at every scale, under a blur with wide wings."""
    rng = np.random.default_rng(seed)
    frequency = np.hypot(np.fft.fftfreq(256)[:, None], np.fft.rfftfreq(256)) + 0.01
    cloud = np.fft.irfft2(np.fft.rfft2(rng.normal(size=(256, 256))) * frequency**-1.6)
    truth = np.exp(0.8 * cloud / cloud.std() - (np.hypot(*np.indices(cloud.shape) - 128) / 70) ** 4)
    truth *= peak / truth.max()
    blur = (1 + np.square(np.indices((31, 31)) - 15).sum(0) / 14) ** -2.5
    light = signal.fftconvolve(truth, blur / blur.sum(), "same").clip(0)
    return rng.poisson(light + background).astype("u2"), blur / blur.sum(), background, truth


def satellite(path):
    test = io.loadmat(path)
    return test["gn"], test["psf"], float(test["bg"].item()), test["obj"]


def compare(name, counts, blur, background, truth):
    """Richardson-Lucy is told the background, and stops where the truth says that it is best."""

    def error(result):
        return np.linalg.norm(result - truth) / np.linalg.norm(truth)

    odd = np.pad(blur, [(0, 1 - side % 2) for side in blur.shape]).astype(np.float32)
    runs = richardson_lucy(counts, odd / odd.sum(), background, error)
    (least, its, steps), ours = runs, partial(deconvolve, counts, blur, threads=1)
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
            [
                compare("stars", *stars()),
                compare("satellite", *satellite(path)),
                compare("faint nebula", *nebula(300, 100.0, 11)),
                compare("nebula", *nebula(5000, 200.0, 12)),
                compare("bright nebula", *nebula(40000, 50.0, 13)),
            ],
        )
