"""Redo the five papers' experiments. Prints tables, and draws curves into docs/figures."""

import argparse
import gzip
import sys
from pathlib import Path

import numpy as np
from common import FIGURES, along, blur, hardware, load, table
from matplotlib.figure import Figure
from scipy.io import loadmat
from threadpoolctl import threadpool_limits

from deblur.factor import clustering_accuracy
from deblur.factor._clusters import cluster
from deblur.factor._kinds import set_up
from deblur.factor._matrix import Matrix
from deblur.optim import compare, scores
from deblur.plots import draw_race
from deblur.restore import PaperProblem

sys.path.append(str(Path(__file__).parents[1] / "examples"))
import heavy_ball_regression
import proximal_network
import student_t_mixture

FACES = {"ORL": ("ORL_64x64", 25), "YaleB": ("YaleB_32x32", 49)}
SETTINGS = {"printed": True, "ours": False}
PALMS = ["palm", "ipalm", "tipalm", "spring-sarah", "ispalm-sarah", "stibpalm-sarah"]
BPGS = [
    "bpg",
    "bpsg-sgd",
    "bpsg-sarah",
    "bpsg-saga",
    "bpge",
    "bpsge-sgd",
    "bpsge-sarah",
    "bpsge-saga",
]


def race(name, cases, methods, epochs, seeds=2):
    """`cases` maps a title to a function from `printed` to (problem, start, tuning)."""
    figure = Figure((4.6 * len(cases), 7.4), layout="constrained")
    columns = {}
    for (title, make), pair in zip(cases.items(), figure.subplots(2, len(cases)).T, strict=True):
        for (settings, printed), axes in zip(SETTINGS.items(), pair, strict=True):
            runs = compare(
                methods, *make(printed), epochs=epochs, seeds=range(seeds), printed=printed
            )
            draw_race(axes, runs, "epochs")
            axes.set_title(f"{title}, {settings}")
            columns[f"{title}, {settings}"] = [
                "diverged" if s.diverged else f"{s.objective:.4g}" for s in scores(runs)
            ]
    figure.savefig(FIGURES / f"{name}.png", dpi=70)
    table(
        [f"objective after {epochs} epochs", *columns], zip(methods, *columns.values(), strict=True)
    )


def factorisation(data, faces, kind, nonzero=0.25):
    """The papers start from small uniform factors."""
    name, rank = FACES[faces]
    matrix = Matrix(loadmat(data / f"matrices/{name}.mat")["fea"], signed=False)
    problem, start, tuning = set_up(matrix, rank, kind, nonzero, None, 0, printed=True)
    return lambda _: (problem, uniform(problem, start), tuning)


def uniform(problem, like):
    rng = np.random.default_rng(0)
    return tuple(
        problem.prox(i, 0.1 * rng.random(f.shape, np.float32), 0) for i, f in enumerate(like)
    )


def nmf(data):
    cases = {
        f"{faces} {share:.0%}": factorisation(data, faces, "sparse-nmf", share)
        for faces in FACES
        for share in (0.25, 0.5)
    }
    race("nmf", cases, [*PALMS, "stibpalm-sgd", "stibpalm-saga", "btipalm", "bstipalm-sarah"], 20)


def pca(data):
    cases = {faces: factorisation(data, faces, "sparse-pca") for faces in FACES}
    race(
        "pca",
        cases,
        ["palm", "ipalm", "spring-sgd", "spring-saga", "spring-sarah", "stibpalm-sarah"],
        20,
    )


def deblurring(data):
    disk = np.hypot(*np.mgrid[-5:6, -5:6]) <= 4
    kernels = {
        "motion": along(np.outer(np.linspace(-4.4, 4.4, 400), [0.7, 0.7]), 11),
        "defocus": disk / disk.sum(),
    }

    def case(photo, kernel):
        sharp = load(data / f"kodak/{photo}.png").mean(2)[123:389, 251:517]
        observed = blur(sharp, kernel, np.random.default_rng(0))[0]
        problem = PaperProblem(observed[None] / np.float32(255), 11)
        return lambda printed: (problem, problem.start, problem.tuning(printed=printed))

    cases = {
        f"{photo} {name}": case(photo, k)
        for photo in ("kodim08", "kodim15")
        for name, k in kernels.items()
    }
    race("deblurring", cases, PALMS, 40)


def clustering(data):
    columns = {}
    for name, keys, rank in ("COIL20", ("X", "Y"), 20), ("PIE_pose27", ("fea", "gnd"), 68):
        images, labels = map(loadmat(data / f"matrices/{name}.mat").get, keys)
        # Images of unit length, as is usual for graph NMF; the weight is in those units.
        images = images / np.linalg.norm(images, axis=1, keepdims=True)
        matrix = Matrix(images, signed=False, scale=1)
        for settings, printed in SETTINGS.items():
            problem, start, tuning = set_up(matrix, rank, "graph-nmf", 1, None, 0, printed=printed)
            start = uniform(problem, start)
            runs = compare(
                [*BPGS, "stibpalm-sarah"],
                problem,
                start,
                tuning,
                epochs=50,
                seeds=[0],
                printed=printed,
            )
            groups = [cluster(found.point[1].T, 0) for (found,) in runs.values()]
            columns[f"{name}, {settings}"] = [
                f"{100 * clustering_accuracy(g, labels.ravel()):.1f}" for g in groups
            ]
    table(["accuracy, %", *columns], zip(runs, *columns.values(), strict=True))


def bpsge(data):
    kinds = "weakly-convex", "doubly-sparse"
    race(
        "bpsge",
        {f"{faces} {kind}": factorisation(data, faces, kind) for kind in kinds for faces in FACES},
        BPGS,
        20,
        1,
    )


def ispalm(data):
    student_t_mixture.main(FIGURES / "student_t.png", 10_000, 10, 15, 100)
    images = gzip.decompress((data / "mnist/t10k-images-idx3-ubyte.gz").read_bytes())
    labels = gzip.decompress((data / "mnist/t10k-labels-idx1-ubyte.gz").read_bytes())
    images = np.frombuffer(images, np.uint8, offset=16).reshape(-1, 784) / np.float32(255)
    labels = np.frombuffer(labels, np.uint8, offset=8)
    proximal_network.train(images, labels, (64, 48, 32), 60, FIGURES / "proximal_network.png")


def heavy_ball(_):
    results = heavy_ball_regression.main(FIGURES / "heavy_ball.png")
    for logistic, name in enumerate(["linear", "logistic"]):
        results[f"{name}, heavy-ball, Bernoulli data"] = heavy_ball_regression.sweep(
            "heavy-ball", logistic, bernoulli=True
        )
    rows = [
        [title, *(f"{r.history.objective[-1]:.4f}" for r in runs.values())]
        for title, runs in results.items()
    ]
    table(["objective after 200 epochs, for beta", *heavy_ball_regression.BETAS], rows)


if __name__ == "__main__":
    parts = {f.__name__: f for f in (nmf, pca, deblurring, clustering, bpsge, ispalm, heavy_ball)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with matrices, kodak and mnist")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    print(hardware(), "\n")
    with threadpool_limits(1):
        for part in options.only:
            print(f"## {part}\n", flush=True)
            parts[part](options.data)
