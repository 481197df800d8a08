"""Clustering by graph NMF, beside the classic multiplicative method on the same graph."""

import argparse
from pathlib import Path

import numpy as np
from common import table
from scipy.io import loadmat
from sklearn.cluster import KMeans

from deblur.factor import Matrix, clustering_accuracy, factorise
from deblur.factor._clusters import cluster
from deblur.factor._kinds import _laplacian

SETS = {"COIL20": (("X", "Y"), 20), "PIE_pose27": (("fea", "gnd"), 68)}


def multiplicative(images, rank, seed, weight=100, steps=300):
    """The updates of Cai, He, Han and Huang (2011), on images of unit length."""
    images = (images / np.linalg.norm(images, axis=1, keepdims=True)).astype(np.float32)
    laplacian, rng = _laplacian(Matrix(images, signed=False)), np.random.default_rng(seed)
    degrees = laplacian.diagonal()[:, None]
    w, h = (
        rng.random((len(images), rank), np.float32),
        rng.random((rank, images.shape[1]), np.float32),
    )
    lengths = np.linalg.norm(h, axis=1)
    w, h = w * lengths, h / lengths[:, None]
    for _ in range(steps):
        h *= w.T @ images / (w.T @ w @ h + 1e-10)
        neighbours = degrees * w - laplacian @ w
        w *= (images @ h.T + weight * neighbours) / (w @ (h @ h.T) + weight * degrees * w + 1e-10)
    return w * np.linalg.norm(h, axis=1)


def accuracies(images, labels, rank, seed):
    classic = multiplicative(images, rank, seed)
    groups = (
        factorise(images, rank, "graph-nmf", seed=seed).clusters(seed),
        KMeans(rank, n_init=10, random_state=seed).fit_predict(classic),
        cluster(classic, seed),
    )
    return [100 * clustering_accuracy(each, labels.ravel()) for each in groups]


def rows(data):
    for name, (keys, rank) in SETS.items():
        images, labels = map(loadmat(data / f"matrices/{name}.mat").get, keys)
        runs = np.array([accuracies(images, labels, rank, seed) for seed in range(5)])
        yield [name, *(f"{each.mean():.1f} ± {each.std():.1f}" for each in runs.T)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with matrices/")
    table(
        ["", "deblur", "classic, with k-means", "classic, grouped as ours"],
        rows(parser.parse_args().data),
    )
