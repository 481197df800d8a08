"""PSNR on the Levin captures, on other kinds of picture, and with parts switched off."""

import argparse
import csv
import time
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from common import blur, hardware, load, psnr, shake, table
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from deblur import deblur, deconvolve, estimate_kernel
from deblur.optim import Full, Inertia, prox, solve
from deblur.restore.arrays import laplacian
from deblur.restore.estimate.blind import _pyramid


class NoMetric:
    """A Euclidean step of length 1 / L for the blind problem, where L is its metric's peak."""

    def __init__(self, level):
        self._grid, self._weights = level.patches.grid, level.weights

    def start(self, oracle):
        grid, weights, edges = self._grid, self._weights, laplacian(self._grid)

        def move(point, centre, gradient, factor):
            if oracle.block == 1:
                oracle.problem.metric_step(1, point, centre, gradient, factor)  # renews `gram`
                return prox.clip_and_rescale(centre - factor / oracle.problem.gram.max() * gradient)
            metric = grid.power(point[1]) * (1 + weights.gradient_weight * edges)
            metric += 0.6 * weights.eta * weights.sigma * edges
            slopes = np.empty_like(centre)
            for spectrum, slope in zip(gradient, slopes, strict=True):
                grid.convolve(np.ones((1, 1), slope.dtype), spectrum, slope)
            return prox.box(centre - factor / metric.max() * slopes, *weights.bounds)

        return move


@contextmanager
def without_metrics():
    """The compiled loop has no such step, so the reference runs it. One thread poses the levels."""
    whole, levels = _pyramid.posed, {}

    def posed(*given):
        level, block = whole(*given)
        levels["last"] = level
        return level, block

    def solved(problem, start, methods, *, stop, seed=0, pool=map):
        if levels and problem is levels["last"].compiled and start[1].ndim == 2:
            methods = [one and replace(one, step=NoMetric(levels["last"])) for one in methods]
        return solve(problem, start, methods, stop=stop, restart=None, seed=seed)

    with patch.multiple(_pyramid, blind_problem_for=posed, solve_compiled=solved):
        yield


def without(**parts):
    whole = _pyramid.methods
    return patch.object(
        _pyramid, "methods", lambda *given: [replace(each, **parts) for each in whole(*given)]
    )


def one_step():
    """The second weight is added to the first, as far as that stays under 0.9."""
    whole = _pyramid.methods

    def folded(method):
        pairs = method.inertia.gradient, method.inertia.centre
        return replace(method, inertia=Inertia(*((min(sum(each), 0.9), 0) for each in pairs)))

    return patch.object(_pyramid, "methods", lambda *given: list(map(folded, whole(*given))))


def row(name, cases, restore):
    """`cases` are (blurred, sharp, kernel size, true kernel)."""
    start = time.perf_counter()
    results = [restore(*case) for case in cases]
    seconds = (time.perf_counter() - start) / len(cases)
    before, after = np.array(
        [[psnr(c[0], c[1]), psnr(r, c[1])] for c, r in zip(cases, results, strict=True)]
    ).T
    figures = before.mean(), after.mean(), after.min(), (after - before).min(), seconds
    return [name, len(cases), *(f"{figure:.2f}" for figure in figures)]


def blind(factor=1):
    return lambda image, _, size, __: deblur(image, factor and factor * size | 1, threads=1).image


def levin(folder, ablations):
    with (folder / "cases.csv").open() as file:
        cases = [
            (
                load(folder / c["blurred"]),
                load(folder / c["sharp"]),
                int(c["size"]),
                np.loadtxt(folder / c["kernel"]),
            )
            for c in csv.DictReader(file)
        ]
    if ablations:
        parts = {
            "all parts": nullcontext(),
            "full gradients for SARAH": without(estimator=Full()),
            "one step of inertia": one_step(),
            "no inertia": without(inertia=Inertia()),
            "Euclidean steps for the metrics": without_metrics(),
        }
        for name, change in parts.items():
            with change:
                yield row(name, cases, blind())
        return
    yield row("size given", cases, blind())
    yield row("size twice too large", cases, blind(2))
    yield row("size found", cases, blind(None))
    yield row(
        "true kernel", cases, lambda image, _, __, kernel: deconvolve(image, kernel, threads=1)
    )


def page_of_text(points, rng):
    page = Image.new("L", (400, 400), 235)
    font = ImageFont.truetype(font_manager.findfont("DejaVu Serif"), points)
    words = ("".join(rng.choice(list("etaoinshrdlucmwgT"), rng.integers(2, 8))) for _ in range(999))
    for top in range(0, 400, points * 3 // 2):
        ImageDraw.Draw(page).text((3, top), " ".join(next(words) for _ in range(14)), 20, font)
    return np.asarray(page)


def others(folder):
    rng = np.random.default_rng(2024)

    def cases(pictures, sizes):
        kernels = [shake(size, rng) for size in sizes]
        return [(*blur(p, k, rng), len(k), k) for p, k in zip(pictures, kernels, strict=True)]

    yield row(
        "text",
        cases([page_of_text(n, rng) for n in (14, 18, 22, 26, 30, 34)], [15, 21] * 3),
        blind(),
    )
    photos = [
        data.astronaut(),
        data.camera(),
        data.coffee(),
        data.rocket(),
        data.chelsea(),
        data.coins(),
    ]
    yield row("scikit-image photographs", cases(photos, [15, 21] * 3), blind())
    large = cases(
        [load(path) for path in sorted(folder.glob("kodak/*.png"))],
        [31, 37, 43, 49, 55, 61, 67, 75],
    )
    yield row("kernels of 31 to 75", large, blind())
    yield row(
        "kernel of 101", cases([load(folder / "exif-orientation/Landscape_1.jpg")], [101]), blind()
    )

    kernel = shake(11, rng)
    faces = [
        (*blur(load(path), kernel, rng), 11, kernel)
        for path in sorted(folder.glob("orl_faces/*/*.pgm"))
    ]
    yield row("ORL faces, each alone", faces[::4], blind())
    shared = estimate_kernel([face[0] for face in faces], 11)
    yield row(
        "ORL faces, shared kernel",
        faces[::4],
        lambda image, *_: deconvolve(image, shared, threads=1),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="a folder with levin, kodak, orl_faces, exif-orientation"
    )
    parser.add_argument("part", choices=["levin", "ablations", "others"])
    options = parser.parse_args()
    print(hardware(), "\n")
    if options.part == "others":
        rows = others(options.data)
    else:
        rows = levin(options.data / "levin", options.part == "ablations")
    table(["", "cases", "input dB", "result dB", "worst dB", "least gain", "seconds"], rows)
