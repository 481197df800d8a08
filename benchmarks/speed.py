"""Time beside another installation and any peer, and show where the time goes with no options."""

import argparse
import cProfile
import csv
import pstats
import shlex
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
from common import hardware, load, table
from PIL import Image
from scaling import picture

from deblur import deblur

SIZED = {"levin/im01_ker01.png": 23, "real/Blurry1_1.png": 41}
ONE_KERNEL = "shake", "long", "focus", "lamps", "text"
CALL = """import sys, time, numpy, PIL.Image; from deblur import deblur
image, size = numpy.asarray(PIL.Image.open(sys.argv[1])), int(sys.argv[2]) or None
start = time.perf_counter(); deblur(image, size, threads=1); print(time.perf_counter() - start)"""
STAGES = {
    "generated": "the candidates",
    "shortlisted": "the finalists",
    "rotation_in": "of which a rotation",
    "finished": "finishing the chosen one",
    "sharpen": "the deconvolution",
}


def pictures(suite, kinds):
    with (suite / "cases.csv").open() as file:
        return [suite / row["blurred"] for row in csv.DictReader(file) if row["kind"] in kinds]


def seconds_of(words):
    """What a call prints, or else what a command takes. It runs away from this checkout."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        told = subprocess.run(words, check=True, capture_output=True, cwd=folder).stdout
        return float(told) if CALL in words else time.perf_counter() - start


def row(name, pairs, jobs):
    """Pairs of our command and theirs. Those on one thread run two at a time."""
    with ThreadPoolExecutor(jobs) as pool:
        times = np.reshape(list(pool.map(seconds_of, (w for pair in pairs for w in pair))), (-1, 2))
    ours, theirs = times.mean(0)
    return [name, len(pairs), f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.2f}"]


def against_release(data, camera, python, large):
    def calls(paths, size=0):
        return [
            [[each, "-c", CALL, p, str(size)] for each in (sys.executable, python)] for p in paths
        ]

    def commands(paths):
        return [
            [[each, "-m", "deblur_cli", p, "-o", "o.jpg"] for each in (sys.executable, python)]
            for p in paths
        ]

    yield row("camera suite", calls(pictures(camera, ONE_KERNEL)), 2)
    yield row("sharp pictures", calls(pictures(data / "sharp", ["sharp"])), 2)
    for name, size in SIZED.items():
        yield row(f"{name}, size {size}", 3 * calls([data / name], size), 2)
    yield row("12 megapixels, whole command", commands([large]), 1)
    yield row("phone pictures, whole command", commands(sorted(data.glob("real/phone_*"))), 1)


def against_peer(data, peer):
    for (name, size), given in product(SIZED.items(), (False, True)):
        ours = [sys.executable, "-m", "deblur_cli", data / name, "-o", "o.png", "--threads", "1"]
        theirs = [w.format(input=data / name, size=size, output="o.png") for w in shlex.split(peer)]
        pair = [ours + ["-k", str(size)] * given, theirs]
        yield row(f"{name}, {'size given' if given else 'no options'}", [pair] * 2, 2)


def stages(paths):
    with cProfile.Profile() as profile:
        for path in paths:
            deblur(load(path), threads=1)
    spent = {
        key[2]: value[3]
        for key, value in pstats.Stats(profile).stats.items()
        if "restore" in key[0] and "_meter" not in key[0]
    }
    return [
        [title, f"{spent.get(name, 0) / spent['deblur']:.0%}"] for name, title in STAGES.items()
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with levin, real, sharp and kodak")
    parser.add_argument("camera", type=Path, help="a suite of simulated photographs")
    parser.add_argument("--release", help="the Python of another installation")
    parser.add_argument("--peer", help="a command line with {input}, {size} and {output}")
    options = parser.parse_args()
    data, camera = options.data.resolve(), options.camera.resolve()
    header = "", "runs", "our seconds", "its seconds", "times as fast"
    print(hardware(), "\n")
    if options.peer:
        table(header, against_peer(data, options.peer))
    if options.release:
        with tempfile.TemporaryDirectory() as folder:
            photos = [load(path) for path in sorted(data.glob("kodak/*.png"))]
            Image.fromarray(picture(photos, 12, 25)).save(
                large := Path(folder, "a.jpg"), quality=92
            )
            table(header, against_release(data, camera, options.release, large))
    table(["stage", "share"], stages(pictures(camera, ONE_KERNEL)[::4]))


if __name__ == "__main__":
    main()
