"""Training a proximal neural network on digits, as in section 6.3 of Hertrich and Steidl.

A layer is x -> T elu(T'x + b), where T has orthonormal columns: it lies on a Stiefel manifold,
and the prox projects onto that. This uses scikit-learn's small digits.
"""

import sys

import curves
import numpy as np
from scipy.special import expit

from deblur.optim import AlongGradient, Stop, Tuning, run

METHODS = "palm", "ipalm", "spring-sarah", "ispalm-sarah"


class Network:
    """The mean squared error. A block is one layer: its matrix, above a row of biases."""

    def __init__(self, images, labels, widths):
        self.images, self.targets = images, np.eye(10, dtype=images.dtype)[labels]
        self.last, rng = len(widths), np.random.default_rng(0)
        layers = [rng.standard_normal((images.shape[1] + 1, width)) for width in (*widths, 10)]
        self.start = [
            self.prox(i, 0.01 * layer, 0).astype(images.dtype) for i, layer in enumerate(layers)
        ]

    def terms(self, block):
        return len(self.images)

    def objective(self, point):
        return np.square(self.forward(point, self.images)[0] - self.targets).sum(1).mean()

    def gradient(self, block, point, batch):
        rows = slice(None) if batch is None else batch
        scores, inputs, hidden = self.forward(point, self.images[rows])
        inner = 2 * (scores - self.targets[rows]) * scores * (1 - scores) / len(scores)
        through_output = 0
        for layer in range(self.last - 1, block - 1, -1):
            outer = inner @ point[layer + 1][:-1].T
            inner = outer @ point[layer][:-1] * (np.minimum(hidden[layer], 0) + 1)
            through_output = outer.T @ hidden[layer] if layer == block else 0
        return np.vstack([inputs[block].T @ inner + through_output, inner.sum(0)])

    def prox(self, block, value, step):
        if block == self.last:
            value[:-1] = value[:-1].clip(-10, 10)
        elif np.isfinite(value).all():  # the nearest orthonormal matrix is the polar factor
            left, _, right = np.linalg.svd(value[:-1], full_matrices=False)
            value[:-1] = left @ right
        return value

    def forward(self, point, images):
        inputs, hidden = [images], []
        for layer in point[:-1]:
            sums = inputs[-1] @ layer[:-1] + layer[-1]
            hidden.append(np.maximum(sums, 0) + np.expm1(np.minimum(sums, 0)))
            inputs.append(hidden[-1] @ layer[:-1].T)
        return expit(inputs[-1] @ point[-1][:-1] + point[-1][-1]), inputs, hidden


def train(images, labels, widths, epochs, path):
    """Train on four fifths of the images. Returns the runs, and their accuracies on the rest."""
    held_out = np.arange(len(images)) % 5 == 0
    problem, runs, accuracies = Network(images[~held_out], labels[~held_out], widths), {}, {}
    tuning = Tuning(AlongGradient(), size=0.5, batch=0.05, period=20, momentum=(0.5, 0))
    for name in METHODS:
        stop = Stop(10**9, epochs, check_every=10 if "sarah" in name else 1)
        runs[name] = run(name, problem, problem.start, tuning=tuning, stop=stop)
        guesses = problem.forward(runs[name].point, images[held_out])[0].argmax(1)
        accuracies[name] = float(np.mean(guesses == labels[held_out]))
    curves.save(path, f"Proximal network: {len(problem.images)} digits, widths {widths}", runs)
    print(
        "held-out accuracy:", ", ".join(f"{name} {value:.1%}" for name, value in accuracies.items())
    )
    return runs, accuracies


def main(path="proximal_network.png", epochs=150):
    from sklearn.datasets import load_digits

    digits = load_digits()
    return train(digits.data / 16, digits.target, (64, 32, 16), epochs, path)


if __name__ == "__main__":
    main(*sys.argv[1:2])
