"""What SARAH saves against full gradients, when it samples the patches of a rotating camera."""

import argparse
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
from common import hardware, load, psnr, table
from quality import without

from deblur import deblur
from deblur.optim import Full
from deblur.restore.estimate.varying import _rotation

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path, nargs="+", help="each beside its NAME_sharp.png")
    paths, refine, spent = parser.parse_args().pictures, _rotation.refine, []
    changes = {"SARAH": nullcontext, "full gradients": lambda: without(estimator=Full())}
    figures = {name: [] for name in changes}

    def timed(*arguments, **named):
        with changes[name]():
            start, found = time.perf_counter(), refine(*arguments, **named)
        spent.append(time.perf_counter() - start)
        return found

    _rotation.refine = timed
    for path in paths:
        image, sharp = load(path), load(path.with_name(f"{path.stem}_sharp.png"))
        for name in changes:
            spent.clear()
            gain = psnr(deblur(image, threads=1).image, sharp) - psnr(image, sharp)
            figures[name].append((sum(spent), gain))
    print(hardware(), "\n")
    rows = ([name, *(f"{x:.2f}" for x in np.mean(values, 0))] for name, values in figures.items())
    table(["", "seconds on the poses", "gain, dB"], rows)
