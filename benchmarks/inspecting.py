"""`measure_blur` beside the variance of the Laplacian and scikit-image's `blur_effect`."""

import argparse
import csv
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from common import hardware, side_by_side, table
from PIL import Image
from scipy import ndimage, stats
from skimage.measure import blur_effect
from sklearn.metrics import roc_auc_score

from deblur import measure_blur
from deblur.restore.arrays import kernels

ONE_KERNEL = "shake", "long", "focus", "lamps", "text", "soft", "tremor"
MEASURES = {
    "measure_blur": measure_blur,
    "variance of the Laplacian": lambda image: -ndimage.laplace(image.mean(2)).var(),
    "blur_effect": lambda image: blur_effect(image, channel_axis=-1),
}
DECODE = "import sys, numpy, PIL.Image; numpy.asarray(PIL.Image.open(sys.argv[1]))"


def measured(measure, paths):
    return [measure(np.asarray(Image.open(path).convert("RGB"))) for path in paths]


def rows(data, camera):
    blurred, sharp = (
        [
            path
            for path in sorted((data / name).iterdir())
            if path.suffix in (".png", ".jpg", ".bmp")
        ]
        for name in ("real", "sharp")
    )
    with (camera / "cases.csv").open() as file:
        cases = [row for row in csv.DictReader(file) if row["kind"] in ONE_KERNEL]
    spreads = [kernels.spread(np.loadtxt(camera / row["kernel"])) for row in cases]
    for name, measure in MEASURES.items():
        start, truths = time.perf_counter(), [1] * len(blurred) + [0] * len(sharp)
        area = roc_auc_score(truths, measured(measure, blurred + sharp))
        seconds = (time.perf_counter() - start) / len(truths)
        order = stats.spearmanr(
            measured(measure, (camera / row["blurred"] for row in cases)), spreads
        )
        yield name, f"{area:.3f}", f"{order.statistic:.2f}", f"{seconds:.3f}"


def against_decoding(path):
    commands = {"ours": ["-m", "deblur_cli", "inspect"], "decoding": ["-c", DECODE]}
    jobs = {
        name: lambda words=words: subprocess.run(
            [sys.executable, *words, path], check=True, capture_output=True
        )
        for name, words in commands.items()
    }
    ours, theirs = side_by_side(jobs).values()
    return path.name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with real/, sharp/ and handheld/")
    parser.add_argument("camera", type=Path, help="a suite of simulated photographs")
    options = parser.parse_args()
    print(hardware(), "\n")
    header = "", "area under the ROC curve", "rank correlation", "seconds a picture"
    table(header, rows(options.data, options.camera))
    large = (options.data / f"handheld/{name}_0.jpg" for name in ("woods", "focus"))
    table(["whole command", "inspect", "decoding", "ratio"], map(against_decoding, large))
