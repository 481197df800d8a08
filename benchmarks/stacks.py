"""A microscope's z-stack on one thread: beside Richardson-Lucy at its best, and any peer."""

import argparse
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from common import hardware, richardson_lucy, side_by_side, table


def rows(folder, offset, peers):
    counts, psf, truth = (tifffile.imread(folder / f"{n}.tif") for n in ("stack", "psf", "truth"))

    def error(light):
        return np.linalg.norm(light - truth) / np.linalg.norm(truth)

    ours = f"{sys.executable} -m deblur_cli {{stack}} --kernel {{psf}} -o {{output}} --threads 1"
    for name, line in {"deblur": ours, **{each: each for each in peers}}.items():
        with tempfile.TemporaryDirectory() as scratch:
            files = {n: folder / f"{n}.tif" for n in ("stack", "psf")}
            output = Path(scratch, "out.tif")
            words = [word.format(output=output, **files) for word in shlex.split(line)]
            job = {name: lambda words=words: subprocess.run(words, check=True, capture_output=True)}
            seconds, light = (
                side_by_side(job, 1)[name],
                tifffile.imread(output) - np.float32(offset),
            )
        yield (
            name,
            f"{error(light):.3f}",
            f"{light.mean() / (counts.mean() - offset):.3f}",
            f"{seconds:.1f}",
        )
    least, seconds, steps = richardson_lucy(counts, psf, offset, error)
    yield f"Richardson-Lucy, {steps} steps", f"{least:.3f}", "", f"{seconds:.1f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with stack.tif, psf.tif and truth.tif")
    parser.add_argument("--offset", type=float, default=100, help="the camera's")
    parser.add_argument("--peer", action="append", default=[], help="with {stack} {psf} {output}")
    options = parser.parse_args()
    print(hardware(), "\n")
    header = "", "relative error", "flux, beside the input's", "seconds"
    table(header, rows(options.folder, options.offset, options.peer))
