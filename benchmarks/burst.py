"""Merging bursts: beside Fourier burst accumulation and a mean, and what SARAH saves."""

import argparse
import time
from pathlib import Path

import numpy as np
from common import hardware, load, psnr, shake, side_by_side, table
from scipy import fft, ndimage, signal

from deblur import deblur, merge
from deblur.optim import Full
from deblur.restore import merge_burst
from deblur.restore.burst import Aligned, Thumbnail, register
from deblur.restore.inputs import Options
from deblur.restore.measure import Photo
from deblur.restore.model import LINEAR


def aligned(frames):
    """By our registration, to the sharpest, as (frames, colours, rows, columns)."""
    photos = list(map(Photo, frames))
    small = list(map(Thumbnail.of, photos))
    fixed, whole = (
        max(small, key=lambda each: each.sharpness),
        np.s_[: frames[0].shape[0], : frames[0].shape[1]],
    )
    whole = tuple(slice(0, side.stop) for side in whole)
    found = (register(each, fixed, fixed.pyramid()) for each in small)
    return np.stack(
        [
            Aligned(*each).data_term(whole, 1, LINEAR).planes
            for each in zip(photos, found, strict=True)
        ]
    )


def as_bytes(planes):
    return np.rint(255 * np.moveaxis(planes, 0, 2).clip(0, 1)).astype(np.uint8)


def mean(frames):
    return as_bytes(aligned(frames).mean(0))


def accumulated(frames, power=11):
    """Delbracio and Sapiro (2015), without their final sharpening."""
    spectra = fft.fft2(aligned(frames))
    width = min(spectra.shape[2:]) / 50
    sizes = ndimage.gaussian_filter(np.abs(spectra).mean(1), (0, width, width), mode="wrap")
    weights = (sizes / sizes.max(0)) ** power
    return as_bytes(fft.ifft2((spectra * (weights / weights.sum(0))[:, None]).sum(0)).real)


def simulated(sharp, count, rng):
    """Shakes of 15 to 35 pixels in linear light, with 1% of noise."""
    light = np.pad((sharp / 255) ** 2.2, [(20, 20), (20, 20), (0, 0)], "reflect")
    for size in rng.integers(15, 36, count) | 1:
        blurred = signal.fftconvolve(light, shake(size, rng)[..., None], "same", (0, 1))
        values = blurred[20:-20, 20:-20].clip(0) ** (1 / 2.2) + rng.normal(0, 0.01, sharp.shape)
        yield np.rint(255 * values.clip(0, 1)).astype(np.uint8)


def beside_peers(bursts):
    methods = {
        "merge": lambda frames: merge(frames, threads=1).image,
        "Fourier burst accumulation": accumulated,
        "aligned mean": mean,
        "the sharpest frame, deblurred": lambda frames: (
            deblur(
                max(frames, key=lambda each: Thumbnail.of(Photo(each)).sharpness), threads=1
            ).image
        ),
    }
    for name, method in methods.items():
        start = time.perf_counter()
        results = [method(frames) for frames, _ in bursts]
        seconds = (time.perf_counter() - start) / len(bursts)
        scores = [psnr(result, sharp) for result, (_, sharp) in zip(results, bursts, strict=True)]
        yield name, f"{np.mean(scores):.2f}", f"{seconds:.2f}"


def sampling(scenes, count):
    rows = []
    for sharp in scenes:
        frames, found = list(simulated(sharp, count, np.random.default_rng(count))), {}

        def run(estimator, frames=frames, found=found):
            found[estimator] = merge_burst(frames, Options(threads=1), most=16, estimator=estimator)

        seconds = side_by_side({"SARAH": lambda: run(None), "full": lambda: run(Full())}, 1)
        rows.append([*(psnr(each.image, sharp) for each, _ in found.values()), *seconds.values()])
    return count, *(f"{each:.2f}" for each in np.mean(rows, 0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with kodak/")
    scenes = [load(path) for path in sorted(parser.parse_args().data.glob("kodak/*.png"))[::2]]
    print(hardware(), "\n")
    rng = np.random.default_rng(0)
    table(
        ["8 frames", "dB", "seconds"],
        beside_peers([(list(simulated(s, 8, rng)), s) for s in scenes]),
    )
    header = "frames", "SARAH, dB", "full gradients, dB", "SARAH, seconds", "full, seconds"
    table(header, (sampling(scenes, count) for count in (4, 8, 16)))
