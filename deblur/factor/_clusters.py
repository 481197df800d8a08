"""Groups of images, by their coefficients."""

import numpy as np
from numpy.typing import ArrayLike

from deblur._typing import Array, Indices
from deblur.factor._matching import directions

_WARD_SAMPLE = 5000  # its memory grows with the square of this


def cluster(coefficients: Array, seed: int) -> Indices:
    """k-means, with as many groups as there are columns, from Ward's grouping of a sample.

    Components overlap, so a few directions, such as the lighting, hold most of the coefficients'
    variance. Whitening gives the others their say. With dozens of groups, a random start nearly
    always merges some and splits others.
    """
    from scipy.cluster.hierarchy import fcluster, ward
    from scipy.cluster.vq import vq

    points, rng = directions(coefficients.astype(np.float64)), np.random.default_rng(seed)
    if len(points) < 2:
        return np.zeros(len(points), np.intp)
    points -= points.mean(0)
    spreads, axes = np.linalg.eigh(points.T @ points)
    points = directions(points @ axes / np.sqrt(spreads + 1e-9 * len(points)))
    sample = points[rng.permutation(len(points))[:_WARD_SAMPLE]]
    groups = fcluster(ward(sample), points.shape[1], "maxclust")
    centres = np.array([sample[groups == group].mean(0) for group in np.unique(groups)])
    # A group that empties keeps its centre. `kmeans2` would warn of that, with no way to stop it.
    for _ in range(30):
        groups = vq(points, centres)[0]
        for group in np.unique(groups):
            centres[group] = points[groups == group].mean(0)
    return np.asarray(groups, np.intp)


def clustering_accuracy(groups: ArrayLike, labels: ArrayLike) -> float:
    """The share of images that are right under the best one-to-one naming of the groups."""
    from scipy.optimize import linear_sum_assignment

    rows, cols = (np.unique(values, return_inverse=True)[1] for values in (groups, labels))
    table = np.zeros((rows.max() + 1, cols.max() + 1))
    np.add.at(table, (rows, cols), 1)
    return float(table[linear_sum_assignment(table, maximize=True)].sum() / len(rows))
