"""The files that `deblur basis` writes."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from deblur import sheets
from deblur.factor import Basis
from deblur.io import Collection, Model, make_folder, write_coefficients, write_model

_SHOWN = 30  # images on a sheet


class Matches(NamedTuple):
    """For each new image, the index of the nearest that a saved basis knows."""

    known: Basis
    indices: NDArray[np.intp]

    def columns(self) -> dict[str, list[str]]:
        both = {"nearest": self.known.names, "nearest_label": self.known.labels}
        return {title: [values[i] for i in self.indices] for title, values in both.items()}

    def verdicts(self, labels: Sequence[str]) -> dict[int, bool]:
        """Whether each image that has a label got it, if the known ones have labels too."""
        found = self.columns()["nearest_label"]
        if not any(self.known.labels):
            return {}
        return {n: label == found[n] for n, label in enumerate(labels) if label}


def write(
    folder: Path,
    source: Path,
    images: Collection,
    basis: Basis,
    clusters: NDArray[np.intp] | None,
    matches: Matches | None,
) -> None:
    """Without `matches` the basis is a new one."""
    table = images, basis.coefficients, clusters, matches.columns() if matches else {}
    write_coefficients(folder / "coefficients.csv", *table, [source])
    some = np.linspace(0, len(images.names) - 1, min(_SHOWN, len(images.names))).astype(int)
    shown, rebuilt = images.some(some), basis.reconstruct(basis.coefficients[some])
    drawn = {
        "basis.png": sheets.contact_sheet(basis.components, images.shape),
        "reconstructions.png": sheets.reconstructions(shown, rebuilt, images.shape),
    }
    if matches:
        known, right = matches.known, matches.verdicts(images.labels)
        found = known.reconstruct(known.coefficients[matches.indices[some]])
        wrong = np.array([not right.get(n, True) for n in some.tolist()])
        drawn["matches.png"] = sheets.matches(shown, found, wrong, images.shape)
    else:
        arrays = basis.components, basis.coefficients
        model = Model(*arrays, images.shape, images.names, images.labels, basis.kind)
        write_model(folder / "model.npz", model, [source])
        drawn["convergence.png"] = sheets.convergence(basis.history)
    for name, sheet in drawn.items():
        sheets.save(sheet, folder / name, source)


def picture_names(names: Sequence[str]) -> list[str]:
    """For the reconstructions. Each keeps its old suffix only where two would share a name."""
    stems = [name if "#" in name else str(PurePosixPath(name).with_suffix("")) for name in names]
    counts = Counter(stem.casefold() for stem in stems)
    unique = (s if counts[s.casefold()] == 1 else n for s, n in zip(stems, names, strict=True))
    return [f"reconstructions/{each}.png" for each in unique]


def write_reconstructions(
    paths: Sequence[Path], source: Path, images: Collection, basis: Basis
) -> None:
    """White is 1 or 255 where the data suggests so, and else its peak."""
    if not paths:
        return
    peak = float(np.nanmax(images.some(np.arange(0, len(paths), 1 + len(paths) // 500))))
    white = 1 if 1 / 16 < peak <= 1 else 255 if 16 < peak <= 255 else peak or 1
    for path, weights in zip(paths, basis.coefficients, strict=True):
        values = basis.reconstruct(weights).reshape(images.shape) / white
        make_folder(path.parent)
        sheets.save(Image.fromarray(np.rint(255 * values.clip(0, 1)).astype("u1")), path, source)
