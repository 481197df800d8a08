"""The files that `deblur basis` writes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple, Self
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from deblur import sheets
from deblur.factor import Basis, nearest
from deblur.io import Collection, Model, encode_coefficients, encode_model

_SHOWN = 30  # images on a sheet


class Matches(NamedTuple):
    """For each new image, the index of the nearest that a saved basis knows, or -1."""

    known: Basis
    indices: NDArray[np.intp]

    @classmethod
    def of(cls, new: Basis, known: Basis) -> Self:
        return cls(known, nearest(new.coefficients, known.coefficients, known.labels))

    def columns(self) -> dict[str, list[str]]:
        both = {"nearest": self.known.names, "nearest_label": self.known.labels}
        return {
            title: [values[i] * (i >= 0) for i in self.indices.tolist()]
            for title, values in both.items()
        }

    def verdicts(self, labels: Sequence[str]) -> dict[int, bool]:
        """Whether each image that has a label got it, if the known ones have labels too."""
        found = self.columns()["nearest_label"]
        if not any(self.known.labels):
            return {}
        return {n: label == normalize("NFC", found[n]) for n, label in enumerate(labels) if label}

    def doubts(self, images: Collection) -> Iterator[str]:
        for index in np.flatnonzero(self.indices < 0):
            yield f"{images.names[index]}: it is black or wholly hidden, so it is like no one"
        known, new = ({normalize("NFC", n) for n in s.labels if n} for s in (self.known, images))
        if known and new and not known & new:
            yield f"the model knows no label such as {min(new)!r}; its own are like {min(known)!r}"


def encode_results(
    images: Collection,
    basis: Basis,
    clusters: NDArray[np.intp] | None,
    matches: Matches | None,
) -> Iterator[tuple[str, bytes]]:
    """Each file's name and contents. Without `matches` the basis is a new one."""
    table = images, basis.coefficients, clusters, matches.columns() if matches else {}
    yield "coefficients.csv", encode_coefficients(*table)
    some = np.linspace(0, len(images.names) - 1, min(_SHOWN, len(images.names))).astype(int)
    shown, rebuilt = images.some(some), basis.reconstruct(basis.coefficients[some])
    drawn = {
        "basis.png": sheets.contact_sheet(basis.components, images.shape),
        "reconstructions.png": sheets.reconstructions(shown, rebuilt, images.shape),
    }
    if matches:
        known, right = matches.known, matches.verdicts(images.labels)
        indices = matches.indices[some]
        found = known.reconstruct(known.coefficients[indices] * (indices >= 0)[:, None])
        wrong = np.array([not right.get(n, True) for n in some.tolist()])
        drawn["matches.png"] = sheets.matches(shown, found, wrong, images.shape)
    else:
        arrays = basis.components, basis.coefficients
        model = Model(*arrays, images.shape, images.names, images.labels, basis.kind)
        yield "model.npz", encode_model(model)
        drawn["convergence.png"] = sheets.convergence(basis.history)
    for name, sheet in drawn.items():
        yield name, sheets.encode(sheet)


def picture_names(names: Sequence[str]) -> list[str]:
    """For the reconstructions. Each keeps its old suffix only where two would share a name."""
    stems = [name if "#" in name else str(PurePosixPath(name).with_suffix("")) for name in names]
    counts = Counter(stem.casefold() for stem in stems)
    unique = (s if counts[s.casefold()] == 1 else n for s, n in zip(stems, names, strict=True))
    return [f"reconstructions/{each}.png" for each in unique]


def encode_reconstructions(images: Collection, basis: Basis) -> Iterator[bytes]:
    """White is 1 or 255 where the data suggests so, and else its peak. Signed data has no black."""
    count = len(images.names)
    sample = images.some(np.arange(0, count, 1 + count // 500))
    black, peak = min(0, float(np.nanmin(sample))), float(np.nanmax(sample))
    white = 1 if 1 / 16 < peak <= 1 else 255 if 16 < peak <= 255 else peak or 1
    for weights in basis.coefficients:
        values = (basis.reconstruct(weights).reshape(images.shape) - black) / (white - black or 1)
        yield sheets.encode(Image.fromarray(np.rint(255 * values.clip(0, 1)).astype("u1")))
