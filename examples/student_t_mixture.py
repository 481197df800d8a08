"""Fitting a mixture of Student-t distributions, as in section 6.2 of Hertrich and Steidl.

The four blocks are unconstrained: the shares are a softmax, the degrees of freedom a square, and
each scatter matrix the square of a symmetric root.
"""

import sys

import curves
import numpy as np
from scipy.special import digamma, gammaln, logsumexp, softmax

from deblur.optim import AlongGradient, Stop, Tuning, run

EPSILON = 1e-3
METHODS = "palm", "ipalm", "spring-sarah", "ispalm-sarah"


class Mixture:
    """The mean negative log-likelihood, over (logits, roots of freedoms, centres, roots)."""

    def __init__(self, samples):
        self.samples = samples

    def terms(self, block):
        return len(self.samples)

    def objective(self, point):
        return -logsumexp(self._parts(point, self.samples)[0], 0).mean()

    def gradient(self, block, point, batch):
        samples = self.samples if batch is None else self.samples[batch]
        logs, freedom, inverse, whitened, distance = self._parts(point, samples)
        belongs, d = softmax(logs, 0) / len(samples), samples.shape[1]
        pull = belongs * (freedom + d) / (freedom + distance)
        if block == 0:
            return softmax(point[0]) - belongs.sum(1)
        if block == 1:
            slope = digamma((freedom + d) / 2) - digamma(freedom / 2) - np.log1p(distance / freedom)
            return -point[1] * (belongs * (slope + 1) - pull).sum(1)
        if block == 2:
            return -(pull[:, None] @ whitened)[:, 0]
        scatter = (
            belongs.sum(1)[:, None, None] * inverse - (pull[..., None] * whitened).mT @ whitened
        )
        return (point[3] @ scatter + scatter @ point[3]) / 2

    def prox(self, block, value, step):
        return value

    def _parts(self, point, samples):
        logits, freedom, centres, roots = point
        d, freedom = samples.shape[1], freedom[:, None] ** 2 + EPSILON
        scatter = roots.mT @ roots + EPSILON * np.eye(d)
        inverse, offsets = np.linalg.inv(scatter), samples - centres[:, None]
        whitened = offsets @ inverse
        distance = np.einsum("knd,knd->kn", whitened, offsets)
        scale = gammaln((freedom + d) / 2) - gammaln(freedom / 2) - d / 2 * np.log(np.pi * freedom)
        scale += (logits - logsumexp(logits) - np.linalg.slogdet(scatter)[1] / 2)[:, None]
        logs = scale - (freedom + d) / 2 * np.log1p(distance / freedom)
        return logs, freedom, inverse, whitened, distance


def draw_samples(count, dimension, components, rng):
    shares = rng.standard_normal(components) ** 2 + 1
    which = rng.choice(components, count, p=shares / shares.sum())
    freedom = np.minimum(rng.normal(0, 10, components) ** 2 + 1, 100)[which]
    centres, roots = (
        rng.normal(0, 2, (components, dimension)),
        rng.standard_normal((components, dimension, dimension)),
    )
    factors = np.linalg.cholesky(roots.mT @ roots + np.eye(dimension))
    normal = (factors[which] @ rng.standard_normal((count, dimension, 1)))[..., 0]
    return centres[which] + normal * np.sqrt(freedom / rng.chisquare(freedom))[:, None]


def first_guess(samples, components, rng):
    """Robust moments of a random split of the samples."""
    groups = np.array_split(rng.permutation(samples), components)
    centres = np.array([np.median(group, 0) for group in groups])
    spreads = [1.48 * np.median(abs(g - c), 0) for g, c in zip(groups, centres, strict=True)]
    return (
        np.zeros(components),
        np.full(components, 3.0),
        centres,
        np.array([*map(np.diag, spreads)]),
    )


def main(path="student_t.png", count=10_000, dimension=5, components=10, epochs=150):
    rng = np.random.default_rng(0)
    problem = Mixture(draw_samples(count, dimension, components, rng))
    start, runs = first_guess(problem.samples, components, rng), {}
    tuning = Tuning(AlongGradient(), size=0.5, batch=0.1, period=10, momentum=(0.5, 0))
    for name in METHODS:
        stop = Stop(10**9, epochs, check_every=5 if "sarah" in name else 1)
        runs[name] = run(name, problem, start, tuning=tuning, stop=stop)
    curves.save(path, f"Student-t mixture: {count} points, {components} components", runs)
    return runs


if __name__ == "__main__":
    main(*sys.argv[1:2])
