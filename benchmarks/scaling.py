"""How time and memory grow with the picture, the kernel, the threads and the jobs."""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import blur, hardware, load, peak_memory, shake, side_by_side, table
from PIL import Image

from deblur import deblur

COMMAND = [sys.executable, "-m", "deblur_cli", "--quiet"]


def picture(photos, megapixels, size):
    """A blurred mosaic of photographs, in the proportions 3:2."""
    rows = round((megapixels * 1e6 / 1.5) ** 0.5)
    mosaic = np.vstack([np.hstack(photos[:3]), np.hstack(photos[3:6])])
    sharp = np.tile(mosaic, (5, 4, 1))[: rows + size - 1, : rows * 3 // 2 + size - 1]
    rng = np.random.default_rng(0)
    return blur(sharp, shake(size, rng), rng)[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with kodak and levin")
    options = parser.parse_args()
    photos = [load(path) for path in sorted(options.data.glob("kodak/*.png"))]
    print(hardware(), "\n")

    with tempfile.TemporaryDirectory() as folder:
        rows, path = [], Path(folder, "picture.png")
        for megapixels in 0.6, 2.4, 24:
            Image.fromarray(picture(photos, megapixels, 25)).save(path, compress_level=1)
            seconds, megabytes = peak_memory([*COMMAND, path, "-k", "25"])
            rows.append([megapixels, f"{seconds:.1f}", f"{megabytes:.0f}"])
        table(["megapixels; whole command, all cores", "seconds", "peak MB"], rows)

        files = [str(path) for path in sorted(options.data.glob("levin/im*_ker0?.png"))]
        run = partial(subprocess.run, check=True, capture_output=True)
        jobs = {
            n: partial(run, [*COMMAND, *files, "-k", "27", "-o", folder, "-j", str(n)])
            for n in (1, 2)
        }
        compare(f"jobs, on {len(files)} files", side_by_side(jobs, 2))

    for megapixels in 1, 4, 12:
        image = picture(photos, megapixels, 25)
        jobs = {n: partial(deblur, image, threads=n) for n in (1, 2)}
        compare(f"threads, on {megapixels} megapixels", side_by_side(jobs, 3))
    jobs = {n: partial(deblur, picture(photos, 1, n), n, threads=1) for n in (11, 25, 51, 101)}
    compare("kernel size, on 1 megapixel and one thread", side_by_side(jobs, 1))


def compare(title, seconds):
    first = next(iter(seconds.values()))
    rows = [[key, f"{t:.2f}", f"{first / t:.2f}"] for key, t in seconds.items()]
    table([title, "seconds", "speed against the first"], rows)


if __name__ == "__main__":
    main()
