"""Time deblur() on one thread against 50 Richardson-Lucy iterations, and against any peer."""

import argparse
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from common import hardware, load, side_by_side, table
from skimage.restoration import richardson_lucy
from threadpoolctl import threadpool_limits

from deblur import deblur

CASES = {"levin/im01_ker01.png": 23, "real/Blurry1_1.png": 41}
OURS = (
    f"{shlex.quote(sys.executable)} -m deblur_cli {{input}} -k {{size}} -o {{output}} --threads 1"
)


def rl50(image, size):
    kernel = np.full((size, size), 1 / size**2, np.float32)
    for channel in np.moveaxis(np.atleast_3d(image), 2, 0):
        richardson_lucy(channel.astype(np.float32) / 255, kernel, 50)


def wait_for(executor, *call):
    executor.submit(*call).result()


def command(template, **fields):
    words = [word.format(**fields) for word in shlex.split(template)]
    return partial(subprocess.run, words, check=True, capture_output=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"a folder with {' and '.join(CASES)}")
    parser.add_argument("--peer", help="a command line with {input}, {size} and {output}")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()

    print(hardware(), "\n")
    for name, size in CASES.items():
        # RL50 has its own process: its speed depends on the state that others leave malloc in.
        apart = ProcessPoolExecutor(1, get_context("spawn"))
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1), apart:
            fields = {"input": options.data / name, "size": size, "output": Path(folder, "out.png")}
            image = load(fields["input"])
            jobs = {
                "RL50": partial(wait_for, apart, rl50, image, size),
                "deblur()": partial(deblur, image, size, threads=1),
                "deblur, whole command": command(OURS, **fields),
            }
            if options.peer:
                jobs["peer, whole command"] = command(options.peer, **fields)
            seconds = side_by_side(jobs, options.repeats)
        bases = {"x RL50": seconds["RL50"]}
        if options.peer:
            bases["x peer"] = seconds["peer, whole command"]
        table(
            [f"{name}, kernel {size}", "seconds", *bases],
            [
                [job, f"{t:.2f}", *(f"{t / base:.3f}" for base in bases.values())]
                for job, t in seconds.items()
            ],
        )


if __name__ == "__main__":
    main()
