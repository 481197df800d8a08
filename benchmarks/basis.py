"""Sparse NMF on one thread, against scikit-learn's NMF and extrapolated HALS, and as data grows."""

import argparse
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from common import hardware, peak_memory, side_by_side, table
from scipy.io import loadmat
from sklearn.decomposition import NMF
from threadpoolctl import threadpool_limits

from deblur import sparse_nmf
from deblur.factor._kinds import set_up
from deblur.factor._matrix import Matrix
from deblur.optim import Inertia, Method, Metric, Restart, Stop, solve

SETS = {"ORL_64x64": (25, 0.125), "YaleB_32x32": (49, 0.184)}


def hals(data, rank, seed):
    """Exact sweeps from an extrapolated point, restarting on a rise; our start and projection."""
    problem, start, _ = set_up(Matrix(data, signed=False), rank, "sparse-nmf", 0.25, None, seed)
    method = Method(Metric(), inertia=Inertia.momentum(0.8))
    restart = Restart(slack=0, shrink=1, limit=999)
    return solve(problem, start, method, stop=Stop(200), restart=restart).history


def time_to(error, history, data):
    reached = history.objective <= error**2 * Matrix(data, signed=False).squared_norm / 2
    return history.seconds[reached.argmax()] if reached.any() else np.inf


def race(data, name, rank, goal):
    fits = [(sparse_nmf(data, rank, seed=seed), hals(data, rank, seed)) for seed in range(10)]
    errors = np.array([basis.relative_error for basis, _ in fits])
    ours, theirs = np.median(
        [[time_to(goal, h, data) for h in (b.history, other)] for b, other in fits], 0
    )
    with warnings.catch_warnings(action="ignore"):
        jobs = {"ours": partial(sparse_nmf, data, rank), "sklearn": partial(NMF(rank).fit, data)}
        seconds = side_by_side(jobs, 3)
    return [
        f"{name}, rank {rank}",
        f"{errors[0]:.4f}",
        f"{errors.max():.4f}",
        f"{(errors <= goal).sum()} at or under {goal}",
        f"{seconds['ours']:.2f}",
        f"{seconds['ours'] / seconds['sklearn']:.2f}",
        f"{ours:.2f} s against {theirs:.2f} s",
    ]


def growth(faces):
    """Mixtures of two faces, with noise, from a memory-mapped file."""
    rng = np.random.default_rng(0)
    code = (
        "import sys, numpy, deblur; deblur.sparse_nmf(numpy.load(sys.argv[1], 'r'), 25, threads=1)"
    )
    for count in 5_000, 50_000:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "data.npy")
            data = np.lib.format.open_memmap(path, "w+", np.float32, (count, faces.shape[1]))
            for part in np.split(data, count // 1000):
                part[:] = faces[rng.integers(len(faces), size=(2, 1000))].mean(0)
                part += 0.02 * rng.random(part.shape, np.float32)
            data.flush()
            seconds, megabytes = peak_memory([sys.executable, "-c", code, path])
            yield [count, f"{seconds:.1f}", f"{data.nbytes / 1e6:.0f}", f"{megabytes:.0f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="a folder with matrices/ORL_64x64.mat and YaleB_32x32.mat"
    )
    folder = parser.parse_args().data / "matrices"
    sets = {name: loadmat(folder / f"{name}.mat")["fea"].astype(np.float32) / 255 for name in SETS}
    print(hardware(), "\n")
    with threadpool_limits(1):
        header = (
            "",
            "error, seed 0",
            "worst of 10",
            "seeds",
            "seconds",
            "x scikit-learn",
            "to that error, against HALS",
        )
        table(header, (race(sets[name], name, *SETS[name]) for name in SETS))
    table(["images of 64x64", "seconds", "data MB", "peak MB"], growth(sets["ORL_64x64"]))
