"""The manifest, and the public pictures that it names."""

import subprocess
import tomllib
from pathlib import Path
from typing import NamedTuple

MANIFEST = tomllib.loads(Path(__file__).with_name("manifest.toml").read_text("utf-8"))


class Source(NamedTuple):
    """The manifest describes the fields."""

    path: Path
    zoom: float
    shallow: bool = False
    held_out: bool = False


def sources(folder):
    """Every picture. A package that is not yet in `folder` is downloaded and unpacked there."""
    found = []
    for package, entry in MANIFEST["packages"].items():
        if not (folder / package).exists():
            _unpack(package, folder)
        inside = folder / package / "usr/share" / entry["folder"]
        found += [Source(**each | {"path": inside / each["path"]}) for each in entry["pictures"]]
    return found


def _unpack(package, folder):
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["apt-get", "download", package], cwd=folder, check=True)
    (archive,) = folder.glob(f"{package}_*.deb")
    subprocess.run(["dpkg-deb", "--extract", archive, folder / package], check=True)
    archive.unlink()
