"""Nothing that the user gave us is written over, or shown to more people."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from deblur import deblur_files
from deblur_cli import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def add(*names):
    """Pictures that are too small to need any work, and that all differ."""
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(
            np.random.default_rng(list(name.encode())).integers(1, 255, (5, 5), "u1")
        ).save(name)
    return {name: Path(name).read_bytes() for name in names}


def pictures():
    return sorted(path.as_posix() for path in Path().rglob("*.png"))


@pytest.mark.parametrize(
    ("given", "line", "written"),
    [
        (["p/a.png", "p/keep/a.png"], "p -o p/keep", ["p/keep/a-2.png", "p/keep/keep/a.png"]),
        (["p/a.png", "p/.keep/a.png"], "p -o p/.keep", ["p/.keep/a-2.png"]),
        (["p/psf.png", "out/psf.png"], "p --kernel out/psf.png -o out", ["out/psf-2.png"]),
        (["w.png", "w_deblurred.png"], "w.png w_deblurred.png", ["w_deblurred-2.png"]),
        (["a.png"], "a.png -o new/deep/", ["new/deep/a.png"]),
        (["a1.png", "a[2].png"], "a?.png a[2].png -o o", ["o/a1.png", "o/a[2].png"]),
    ],
)
def test_inputs_stay_and_a_second_run_adds_nothing(given, line, written):
    originals = add(*given)
    for _ in range(2):
        assert main([*line.split(), "--jobs", "1"]) == 0
        assert pictures() == sorted(given + written)
        assert originals == {name: Path(name).read_bytes() for name in given}


def test_an_output_that_the_user_has_replaced_is_an_input():
    add("p/a.png")
    deblur_files("p", "p/out")
    original = add("p/out/a.png")
    deblur_files("p", "p/out")
    assert Path("p/out/a.png").read_bytes() == original["p/out/a.png"]


@pytest.mark.parametrize("option", ["-o", "--save-kernel", "--report"])
@pytest.mark.parametrize("victim", ["k.png", "r.png", "link.png"])
def test_no_output_of_one_file_takes_an_inputs_place(option, victim, capsys):
    Image.new("L", (20, 20)).save("a.png")
    Image.new("L", (20, 20)).save("r.png")
    add("k.png")
    os.link("a.png", "link.png")
    assert main(["a.png", "--kernel", "k.png", "--reference", "r.png", option, victim]) == 1
    assert "already uses" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="needs modes")
@pytest.mark.parametrize(
    ("file", "home", "wanted"),
    [(0o600, 0o755, 0o600), (0o640, 0o755, 0o640), (0o444, 0o755, 0o644), (0o644, 0o700, 0o600)],
)
def test_an_output_is_no_more_readable_than_its_input(file, home, wanted):
    add("p/a.png")
    Path("p/a.png").chmod(file)
    Path("p").chmod(home)
    os.umask(mask := os.umask(0))
    assert main(["p/a.png", "-o", "b.jpg", "--save-kernel", "k.npy", "--report", "r.html"]) == 0
    modes = {Path(name).stat().st_mode & 0o777 for name in ("b.jpg", "k.npy", "r.html")}
    assert modes == {wanted & ~mask}


def test_a_folder_that_cannot_be_listed_stops_nothing(monkeypatch):
    def scandir(path, real=os.scandir):
        if Path(path).name == "shut":
            raise PermissionError(13, "Permission denied", path)
        return real(path)

    add("p/a.png", "p/shut/b.png")
    monkeypatch.setattr(os, "scandir", scandir)
    done, failed = deblur_files("p", "out")
    assert (done.status, failed.status) == ("unchanged", "failed")
    assert "shut: cannot list it" in failed.message
