"""The manifest, and the public pictures that it names."""

import math
import subprocess
import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageOps

MANIFEST = tomllib.loads(Path(__file__).with_name("manifest.toml").read_text("utf-8"))

# The scale at which each kind of real picture is about crisp.
_ZOOMS = {"cameras": 0.6, "reduced": 1, "portraits": 0.8, "screens": 1}
_HELD_OUT = 4  # one in so many


class Source(NamedTuple):
    """The manifest describes the fields."""

    path: Path
    zoom: float
    shallow: bool = False
    held_out: bool = False
    kind: str = "packaged"

    @property
    def is_real(self):
        """Whether it also serves as it is."""
        return self.kind != "packaged"

    @property
    def pixels(self):
        """At its zoom."""
        return _pixels_of(self.path) * self.zoom**2

    def open(self):
        return ImageOps.exif_transpose(Image.open(self.path)).convert("RGB")


@cache
def sources(folder):
    """Every picture. What is not yet in `folder` is downloaded there."""
    found = []
    for package, entry in MANIFEST["packages"].items():
        if not (folder / package).exists():
            _unpack(package, folder)
        inside = folder / package / "usr/share" / entry["folder"]
        found += [Source(**each | {"path": inside / each["path"]}) for each in entry["pictures"]]
    real = []
    for name, entry in MANIFEST["repositories"].items():
        patterns = [(kind, pattern) for kind in _ZOOMS for pattern in entry.get(kind, [])]
        if not (folder / name).exists():
            _check_out(name, entry["commit"], [pattern for _, pattern in patterns], folder / name)
        files = [(kind, path) for kind, each in patterns for path in (folder / name).glob(each)]
        real += [(kind, path) for kind, path in files if path.name not in entry.get("without", [])]
    # No one has said which of these are in focus all over.
    return found + [
        Source(path, _ZOOMS[kind], True, number % _HELD_OUT == 0, kind)
        for number, (kind, path) in enumerate(sorted(real))
    ]


@cache
def _pixels_of(path):
    with Image.open(path) as picture:
        return math.prod(picture.size)


def _unpack(package, folder):
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["apt-get", "download", package], cwd=folder, check=True)
    (archive,) = folder.glob(f"{package}_*.deb")
    subprocess.run(["dpkg-deb", "--extract", archive, folder / package], check=True)
    archive.unlink()


def _check_out(repository, commit, patterns, folder):
    """Only the files that match are downloaded."""
    (draft := folder.with_name(f"{folder.name}.part")).mkdir(parents=True, exist_ok=True)
    for command in (
        ["init", "--quiet"],
        ["config", "remote.origin.url", f"https://github.com/{repository}"],
        ["sparse-checkout", "set", "--no-cone", *(f"/{each}" for each in patterns)],
        ["fetch", "--quiet", "--depth=1", "--filter=blob:none", "origin", commit],
        ["checkout", "--quiet", commit],
    ):
        subprocess.run(["git", *command], cwd=draft, check=True)
    draft.rename(folder)
