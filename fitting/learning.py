"""Fitting a `Model` to any smooth loss: ridge-penalised weights first, and then boosted trees.

A loss takes the model's values for all rows, and gives their total cost and its gradient.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.tree import DecisionTreeRegressor

from deblur.restore.fitted import Model, as_rows, flatten

_DEPTH, _LEAF = 3, 15  # of a tree, and the fewest rows in a leaf
_OUTLIERS = 0.002  # the share of each feature's values, at either end, that is beyond its bounds


def squares(targets, knee=np.inf):
    """Huber's loss."""

    def loss(values):
        errors = values - targets
        slopes = errors.clip(-knee, knee)
        return (slopes * (errors - slopes / 2)).sum(), slopes

    return loss


def logistic(truths, weights=1.0):
    def loss(values):
        costs = np.logaddexp(0, values) - truths * values
        return (weights * costs).sum(), weights * (expit(values) - truths)

    return loss


def ranking(contests, merits, close):
    """Softmax regression. Rows of one contest adjoin; merits within `close` are about as good."""
    starts = np.flatnonzero(np.r_[True, np.diff(contests) != 0])
    sizes = np.diff(np.r_[starts, len(contests)])

    def log_softmax(values):
        values = values - np.maximum.reduceat(values, starts).repeat(sizes)
        return values - np.log(np.add.reduceat(np.exp(values), starts)).repeat(sizes)

    wanted = np.exp(log_softmax(merits / close))

    def loss(values):
        logs = log_softmax(values)
        return -wanted @ logs, np.exp(logs) - wanted

    return loss


def learn(features, loss, *, ridge, trees=0, rate=0.1):
    """`ridge` is on the weights of standardised features. A tree moves by `rate` gradients."""
    rows = as_rows(features)
    bounds = np.quantile(rows, [_OUTLIERS, 1 - _OUTLIERS], 0)
    rows = rows.clip(*bounds)
    mean, scale = rows.mean(0), rows.std(0) + 1e-6
    standard = (rows - mean) / scale

    def objective(point):
        cost, slopes = loss(standard @ point[1:] + point[0])
        gradient = np.r_[slopes.sum(), slopes @ standard + ridge * point[1:]]
        return cost + ridge / 2 * point[1:] @ point[1:], gradient

    point = minimize(objective, np.zeros(len(mean) + 1), jac=True, method="L-BFGS-B").x
    weights = point[1:] / scale
    bias = point[0] - mean @ weights
    forest = _boost(rows, rows @ weights + bias, loss, trees, rate)
    return Model([name for name, _ in flatten(features[0])], bounds, weights, bias, *forest)


def _boost(rows, values, loss, count, rate):
    inner, rng = 2**_DEPTH - 1, np.random.default_rng(0)
    splits, thresholds = np.zeros((count, inner), np.intp), np.zeros((count, inner))
    leaves = np.zeros((count, inner + 1))
    for n in range(count):
        some = rng.random(len(rows)) < 0.5
        tree = DecisionTreeRegressor(
            max_depth=_DEPTH, min_samples_leaf=_LEAF, max_features=0.3, random_state=n
        ).fit(rows[some], -rate * loss(values)[1][some])
        values = values + tree.predict(rows)
        nodes, shape = [0], tree.tree_
        for place in range(inner):  # a leaf that is not at the bottom stands for both its branches
            node = nodes[place]
            if shape.children_left[node] < 0:
                nodes += [node, node]
            else:
                splits[n, place], thresholds[n, place] = shape.feature[node], shape.threshold[node]
                nodes += [shape.children_left[node], shape.children_right[node]]
        leaves[n] = shape.value[nodes[inner:], 0, 0]
    return splits, thresholds, leaves
