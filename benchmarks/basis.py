"""Sparse NMF on one thread, beside extrapolated HALS, HALS on a subset, and MiniBatchNMF."""

import argparse
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
from common import FIGURES, hardware, table
from matplotlib.figure import Figure
from scipy.io import loadmat
from sklearn.decomposition import MiniBatchNMF
from threadpoolctl import threadpool_limits

from deblur import sparse_nmf
from deblur.factor import Matrix, _growing, set_up, with_components
from deblur.optim import Full, Inertia, Method, Metric, Restart, Stop, solve

SETS = {"ORL_64x64": (25, 0.125), "YaleB_32x32": (49, 0.184)}
RANK, GOAL, TOP = 25, 0.1756 * 1.005, 0.2  # for the large set


def hals(data, rank, seed, steps):
    """Exact sweeps from an extrapolated point, restarting on a rise; our start and projection."""
    problem, start, _ = set_up(Matrix(data, signed=False), rank, "sparse-nmf", 0.25, None, seed)
    method = Method(Metric(), inertia=Inertia.momentum(0.8))
    return solve(problem, start, method, stop=Stop(steps), restart=Restart(0, 1, 999))


def errors_of(history, data):
    return np.sqrt(2 * history.objective / Matrix(data, signed=False).squared_norm)


def small(data, name, rank, goal):
    def time_to(history):
        reached = errors_of(history, data) <= goal
        return history.seconds[reached.argmax()] if reached.any() else np.inf

    fits = [(sparse_nmf(data, rank, seed=n, threads=1), hals(data, rank, n, 70)) for n in range(10)]
    errors = np.array([ours.relative_error for ours, _ in fits])
    seconds = np.median([[time_to(each.history) for each in pair] for pair in fits], 0)
    figures = f"{errors[0]:.4f}", f"{errors.max():.4f}", (errors <= goal).sum()
    return [name, *figures, *(f"{each:.2f}" for each in seconds)]


def ablations(data, name, rank, _):
    """The mean error and seconds of five seeds, with one part of the method taken out."""
    parts = {
        "all parts": {"_SARAH": _growing._SARAH},
        "full gradients": {"_SARAH": Full()},
        "one step of inertia": {"_INERTIA": ((0.9, 0), *_growing._INERTIA[1:])},
    }
    for part, change in parts.items():
        with patch.multiple(_growing, **change):
            seconds, fits = timed(
                lambda: [sparse_nmf(data, rank, seed=n, threads=1) for n in range(5)]
            )
        yield (
            name,
            part,
            f"{np.mean([each.relative_error for each in fits]):.4f}",
            f"{seconds / 5:.2f}",
        )


def timed(work, *arguments):
    start, error = time.perf_counter(), work(*arguments)
    return time.perf_counter() - start, error


def large(data):
    """Each point is a whole run that ends with coefficients for every image."""

    def ours(epochs):
        return sparse_nmf(data, RANK, epochs=epochs, threads=1).relative_error

    def on_a_subset(count):
        rows = np.sort(np.random.default_rng(0).permutation(len(data))[:count])
        components = hals(data[rows], RANK, 0, 60).point[0]
        return with_components(components, data, "sparse-nmf", 1).relative_error

    def mini_batch(count):
        """It has no constraint, so its components are cut to our share at the end."""
        model, rng = MiniBatchNMF(RANK, random_state=0), np.random.default_rng(0)
        for _ in range(count):
            model.partial_fit(data[np.sort(rng.integers(len(data), size=1024))])
        kept = model.components_ >= np.quantile(model.components_, 0.75, 1, keepdims=True)
        return with_components(model.components_ * kept, data, "sparse-nmf", 1).relative_error

    ours(0.5)  # so that nobody waits for the disk
    curves = {"deblur": [timed(ours, epochs) for epochs in (0.5, 1.5, None)]}
    curves["HALS on a subset"] = [timed(on_a_subset, count) for count in (1000, 3000, 8000)]
    curves["MiniBatchNMF, cut to 25%"] = [timed(mini_batch, count) for count in (5, 25)]
    history = hals(data, RANK, 0, 32).history
    curves["extrapolated HALS"] = list(zip(history.seconds, errors_of(history, data), strict=True))[
        1:
    ]
    figure = Figure((7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, points in curves.items():
        above = bool(points[-1][1] > TOP)
        axes.plot(*np.transpose(points), ".-", label=name + " (above the plot)" * above)
        reached = [f"{seconds:.1f}" for seconds, error in points if error <= GOAL]
        yield [name, (*reached, "not reached")[0], f"{points[-1][1]:.4f} after {points[-1][0]:.1f}"]
    axes.axhline(GOAL, color="grey", linestyle=":")
    axes.set(
        xlabel="seconds", ylabel="relative error", ylim=(0.174, TOP), title=f"{len(data):,} faces"
    )
    axes.legend()
    figure.savefig(FIGURES / "faces.png", dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with matrices/")
    parser.add_argument("--faces", type=Path, help="a large set, as .npy")
    options = parser.parse_args()
    print(hardware(), "\n")
    with threadpool_limits(1):
        sets = {
            n: loadmat(options.data / f"matrices/{n}.mat")["fea"] / np.float32(255) for n in SETS
        }
        header = "", "error, seed 0", "worst of 10", "seeds at the goal", "seconds to it", "HALS's"
        table(header, (small(sets[name], name, *SETS[name]) for name in SETS))
        rows = (row for name in SETS for row in ablations(sets[name], name, *SETS[name]))
        table(["", "", "error", "seconds"], rows)
        if options.faces:
            faces = np.load(options.faces, "r")
            header = "", f"seconds to {GOAL:.4f}", "last error, and its seconds"
            table(header, large(faces.reshape(len(faces), -1)))
