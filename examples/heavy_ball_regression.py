"""Linear and logistic regression by the heavy ball, as in Sun et al., for beta from 0 to 0.4."""

import sys

import curves
import numpy as np
from matplotlib.figure import Figure
from scipy.special import expit

from deblur.optim import Stop, Tuning, run

BETAS = 0, 0.1, 0.2, 0.3, 0.4
VARIANTS = "heavy-ball", "heavy-ball-cyclic", "heavy-ball-random", "heavy-ball-decentralised"


class Regression:
    """A loss summed over the rows of a matrix, with the unknowns cut into blocks."""

    def __init__(self, logistic, blocks, *, bernoulli=False, rows=150, cols=100):
        rng = np.random.default_rng(0)
        shape = rows, cols + 1
        numbers = rng.choice([-1.0, 1.0], shape) if bernoulli else rng.standard_normal(shape)
        self.matrix, self.target = (
            numbers[:, 1:],
            np.sign(numbers[:, 0]) if logistic else numbers[:, 0],
        )
        self.logistic, self.ridge = logistic, 1e-3 * logistic
        self.columns = np.array_split(np.arange(cols), blocks)
        self.start = [np.zeros(len(own)) for own in self.columns]
        self.lipschitz = np.linalg.norm(self.matrix, 2) ** 2 + self.ridge

    def terms(self, block):
        return len(self.matrix)

    def objective(self, point):
        x = np.concatenate(point)
        fit = self.matrix @ x
        losses = (
            np.logaddexp(0, -self.target * fit) if self.logistic else (fit - self.target) ** 2 / 2
        )
        return losses.sum() + self.ridge * x @ x / 2

    def gradient(self, block, point, batch):
        rows = slice(None) if batch is None else batch
        matrix, target = self.matrix[rows], self.target[rows]
        fit = matrix @ np.concatenate(point)
        slopes = -target * expit(-target * fit) if self.logistic else fit - target
        total = slopes @ matrix[:, self.columns[block]] * (len(self.matrix) / len(matrix))
        return total + self.ridge * point[block]

    def prox(self, block, value, step):
        return value


def sweep(variant, logistic, epochs=200, bernoulli=False):
    """One run for each beta, with the paper's step of 1 / L."""
    blocks = 20 if variant.endswith(("cyclic", "random")) else 1
    problem, runs = Regression(logistic, blocks, bernoulli=bernoulli), {}
    stop = Stop(10**9, epochs, check_every=blocks if variant.endswith("random") else 1)
    for beta in BETAS:
        tuning = Tuning(lambda oracle, point: problem.lipschitz, beta=beta)
        runs[f"beta {beta}"] = run(
            variant, problem, problem.start, tuning=tuning, printed=True, stop=stop
        )
    return runs


def main(path="heavy_ball.png", epochs=200):
    figure, results = Figure((14, 6.5), layout="constrained"), {}
    for logistic, row in enumerate(figure.subplots(2, len(VARIANTS))):
        for variant, axes in zip(VARIANTS, row, strict=True):
            title = f"{'logistic' if logistic else 'linear'}, {variant}"
            results[title] = sweep(variant, logistic, epochs)
            curves.draw(axes, title, results[title])
            axes.set_yscale("log")
    figure.savefig(path, dpi=80)
    print("wrote", path)
    return results


if __name__ == "__main__":
    main(*sys.argv[1:2])
