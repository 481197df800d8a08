"""A small problem for testing the engine."""

import numpy as np


class Bilinear:
    """|A - YX|^2 / 2 over (X, Y), with a term for each row of A. It records its batches."""

    def __init__(self, nonnegative=True):
        rng = np.random.default_rng(3)
        self.data, self.nonnegative, self.batches = rng.random((8, 5)), nonnegative, []
        self.start = rng.random((2, 5)), rng.random((8, 2))

    def terms(self, block):
        return 8

    def objective(self, point):
        return ((point[1] @ point[0] - self.data) ** 2).sum() / 2

    def gradient(self, block, point, batch):
        self.batches.append(batch)
        x, y = point
        errors = y @ x - self.data
        if batch is not None:
            errors *= np.isin(range(8), batch)[:, None] * 8 / len(batch)
        return errors @ x.T if block else y.T @ errors

    def prox(self, block, value, step):
        return np.maximum(value, 0) if self.nonnegative else value
