"""Recognising faces: our basis beside pixels, PCA and scikit-learn's NMF, under one classifier."""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import blur, load, shake, table
from scipy.io import loadmat
from sklearn.decomposition import NMF, PCA, TruncatedSVD

from deblur import deblur, sparse_nmf
from deblur.factor import nearest

RANK, SPLITS = 40, 5


def ours(known, new):
    basis = sparse_nmf(known, RANK, threads=1)
    return basis.coefficients, basis.encode(new)


def by(model):
    return lambda known, new: (model.fit_transform(known), model.transform(new))


def pixels(known, new):
    """Turned into the span of the known images, which changes no distance between those."""
    return by(TruncatedSVD(min(known.shape) - 1, random_state=0))(known, new)


METHODS = {
    "deblur": ours,
    "pixels": pixels,
    "PCA": by(PCA(RANK, random_state=0)),
    "scikit-learn's NMF": by(NMF(RANK, random_state=0)),
}


def accuracies(faces, labels, count):
    """The first split knows each person's first pictures, and the others random ones."""
    found, rng = [], np.random.default_rng(0)
    for split in range(SPLITS + 1):
        people = (np.flatnonzero(labels == each) for each in np.unique(labels))
        known = np.concatenate([(rng.permutation(p) if split else p)[:count] for p in people])
        new = np.delete(np.arange(len(faces)), known)
        pairs = (method(faces[known], faces[new]) for method in METHODS.values())
        found.append(
            [np.mean(labels[known][nearest(b, a, labels[known])] == labels[new]) for a, b in pairs]
        )
    first, *rest = 100 * np.array(found)
    sides = zip(first, np.mean(rest, 0), np.std(rest, 0), strict=True)
    return [f"{one:.1f}; {mean:.1f} ± {spread:.1f}" for one, mean, spread in sides]


def when_blurred(faces, size):
    """Each person's last five pictures get a shake of that many pixels."""
    rng, is_known, labels = np.random.default_rng(0), np.arange(400) % 10 < 5, np.arange(200) // 5
    basis = replace(sparse_nmf(faces[is_known], RANK), labels=labels)
    padded = (np.pad(face, (size + 4) // 2, "reflect") for face in faces[~is_known])
    blurred = np.stack([blur(face, shake(size + 4, rng), rng)[0] for face in padded])
    restored = np.stack([deblur(face, size + 4).image for face in blurred])
    sets = faces[~is_known], blurred, restored
    return size, *(f"{100 * np.mean(labels[basis.nearest(each)] == labels):.1f}" for each in sets)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with orl_faces/ and matrices/")
    data = parser.parse_args().data
    warnings.simplefilter("ignore")  # NMF seldom converges in its default steps
    orl = np.stack([load(data / f"orl_faces/s{n // 10 + 1}/{n % 10 + 1}.pgm") for n in range(400)])
    yale = loadmat(data / "matrices/YaleB_32x32.mat")
    sets = {
        "ORL, 5 known": (orl.reshape(400, -1) / np.float32(255), np.arange(400) // 10, 5),
        "YaleB, 20 known": (yale["fea"] / np.float32(255), yale["gnd"].ravel(), 20),
    }
    table(["first split; random ones", *METHODS], ([n, *accuracies(*s)] for n, s in sets.items()))
    table(
        ["shake, pixels", "sharp", "blurred", "deblurred"], (when_blurred(orl, n) for n in (7, 21))
    )
