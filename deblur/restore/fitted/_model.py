"""The one form of fitted model: a weighted sum of features, plus shallow boosted trees."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from deblur._typing import Array, Indices

Features: TypeAlias = tuple[Any, ...]
"""A named tuple of numbers, of arrays or dictionaries of them, and of other such tuples."""


class Model(NamedTuple):
    """The trees are complete and of one depth, and their nodes are numbered level by level."""

    names: list[str]
    bounds: Array  # (2, features): beyond what the fit saw, a feature counts no further
    weights: Array
    bias: float
    splits: Indices  # (trees, nodes): the feature that each node tests
    thresholds: Array  # (trees, nodes): above it, the second branch is taken
    leaves: Array  # (trees, nodes + 1)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        low, high, weights = np.array(list(stored["features"].values())).T
        splits, thresholds, leaves = (
            np.array([tree[part] for tree in stored["trees"]], ndmin=2) for part in range(3)
        )
        linear = list(stored["features"]), np.array([low, high]), weights, stored["bias"]
        return cls(*linear, splits.astype(np.intp), thresholds, leaves)

    def __call__(self, features: Features) -> float:
        return float(self.predict(as_rows([features]))[0])

    def predict(self, rows: Array) -> Array:
        rows = rows.clip(*self.bounds)
        values = rows @ self.weights + self.bias
        if not self.splits.size:
            return values
        trees, inner = np.arange(len(self.splits)), self.splits.shape[1]
        nodes = np.zeros((len(rows), len(trees)), np.intp)
        for _ in range(inner.bit_length()):
            tested = np.take_along_axis(rows, self.splits[trees, nodes], 1)
            nodes = 2 * nodes + 1 + (tested > self.thresholds[trees, nodes])
        return np.asarray(values + self.leaves[trees, nodes - inner].sum(1))


def flatten(features: Features, prefix: str = "") -> Iterator[tuple[str, float]]:
    """Each number under its name, such as `overall.floor[2]`."""
    for name, value in zip(features._fields, features, strict=True):  # type: ignore[attr-defined]
        if isinstance(value, tuple):
            yield from flatten(value, f"{prefix}{name}.")
        elif isinstance(value, dict):
            yield from ((f"{prefix}{name}.{key}", float(each)) for key, each in value.items())
        elif np.ndim(value):
            yield from ((f"{prefix}{name}[{i}]", float(each)) for i, each in enumerate(value))
        else:
            yield prefix + name, float(value)


def as_rows(many: Sequence[Features]) -> Array:
    return np.array(list(map(_numbers, many)), float)


def _numbers(features: Features) -> list[float]:
    """In the order of `flattened`."""
    numbers = []
    for value in features:
        if isinstance(value, tuple):
            numbers += _numbers(value)
        elif isinstance(value, dict):
            numbers += value.values()
        else:
            numbers += value.tolist() if getattr(value, "ndim", 0) else [value]
    return numbers


def chance(log_odds: float) -> float:
    return float(1 + np.tanh(log_odds / 2)) / 2
