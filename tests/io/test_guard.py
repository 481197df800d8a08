"""Nothing that the user gave us is written over, or shown to more people."""

import json
import os
import shutil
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
        (
            ["w.png", "w_deblurred.png"],
            "w.png w_deblurred.png",
            ["w_deblurred-2.png", "w_deblurred_deblurred.png"],
        ),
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


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "-o a.png b.png",
        "merge -o a.png b.png c.png",
        "--report a.png b.png",
        "--report a.png b.png c.png",
        "--save-kernel a.png b.png",
        "--shared-kernel --save-kernel a.png b.png c.png",
        "b.png --report mine.html",
        "b.png --report mine.pdf",
        "b.png --save-kernel mine.txt",
        "b.png --save-kernel mine.npy",
        "b.png --save-kernel mine.npz",
        "b.png -o shut.png",
        "basis p -r 1 -o .",
        "compare p -r 1 -o .",
    ],
)
def test_a_file_of_the_users_is_never_taken_for_an_earlier_one_of_ours(line, capsys):
    add("a.png", "b.png", "c.png", "shut.png", "basis.png", "epochs.png", "p/a.png", "p/b.png")
    for name in "mine.html", "mine.pdf", "mine.txt":
        Path(name).write_text("1 2 3\n4 5 6\n7 8 9\n")
    np.save("mine.npy", np.ones((3, 3)))
    np.savez("mine.npz", format_version=1)
    Path("shut.png").chmod(0o444)
    before = snapshot()
    assert main(line.split()) == 1
    assert snapshot() == before
    assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.parametrize("copied", [False, True])
@pytest.mark.parametrize(
    "line",
    [
        *(f"p/a.png --report r.{suffix}" for suffix in ("png", "jpg", "svg", "pdf", "html")),
        *(f"p/a.png --save-kernel k.{suffix}" for suffix in ("png", "bmp", "txt", "npy", "npz")),
        "p --shared-kernel --save-kernel p/k.png --report p/r.html -j 1",
        "p/*.png -j 1",
        "p -o p/out -j 1",
        "p/a.png -o b.png",
        "basis p -r 1 -o p/fit --reconstruct",
        "basis p -r 1",
        "compare p -r 1 --methods palm --epochs 1",
    ],
)
def test_a_command_can_be_run_again_even_in_a_copy(line, copied, monkeypatch, tmp_path_factory):
    add("p/a.png", "p/b.png")
    assert main(line.split()) == 0
    first = snapshot()
    if copied:  # through an archive, which keeps neither times nor places
        archive = shutil.make_archive(str(tmp_path_factory.mktemp("zip") / "all"), "zip")
        monkeypatch.chdir(tmp_path_factory.mktemp("copy"))
        shutil.unpack_archive(archive)
    assert main(line.split()) == 0
    assert snapshot().keys() == first.keys()


@pytest.mark.parametrize(
    ("line", "mine", "written"),
    [
        ("p/a.bmp", "p/a_deblurred.bmp", "p/a_deblurred-2.bmp"),
        ("p -o q", "q/a.bmp", "q/a-2.bmp"),
        ("p/a.bmp -o q/", "q/a.bmp", "q/a-2.bmp"),
        ("p/a.tga -o p/", "p/a.tif", "p/a-2.tif"),
    ],
)
@pytest.mark.parametrize("how", ["namesake", "link", "protected"])
def test_what_only_shares_a_derived_name_stays(line, mine, written, how, capsys):
    add("p/a.tga" if "tga" in line else "p/a.bmp")
    if how == "namesake":
        add(mine)
    else:
        assert main([*line.split(), "-j1"]) == 0
        Path(mine).chmod(0o444 if how == "protected" else 0o644)
    if how == "link":
        Path(mine).rename("elsewhere")
        Path(mine).symlink_to("../elsewhere")
    before = Path(mine).stat()
    for _ in range(2):
        assert main([*line.split(), "-j1"]) == 0
        assert f"it went to {Path(written).name}" in capsys.readouterr().err
    after = Path(mine).stat()
    assert (after.st_ino, after.st_mtime_ns, Path(written).is_file()) == (
        before.st_ino,
        before.st_mtime_ns,
        True,
    )


def retouch(name):
    """The size stays, and so does the time."""
    status, data = Path(name).stat(), bytearray(Path(name).read_bytes())
    data[-1] ^= 1
    Path(name).write_bytes(data)
    os.utime(name, ns=(status.st_atime_ns, status.st_mtime_ns))
    return bytes(data)


@pytest.mark.parametrize(
    ("line", "name", "status"),
    [
        ("p/a.bmp", "p/a_deblurred.bmp", 0),
        ("p -o out -j1 --skip-existing", "out/a.bmp", 0),
        ("p/a.bmp -o b.bmp", "b.bmp", 1),
        ("p/a.bmp --save-kernel k.txt", "k.txt", 1),
        ("p/a.bmp --report r.html", "r.html", 1),
        ("basis p -r 1", "p_basis/coefficients.csv", 1),
        ("compare p -r 1 --methods palm --epochs 1 -o out", "out/results.csv", 1),
    ],
)
def test_a_retouched_output_is_replaced_only_on_request(line, name, status, capsys):
    add("p/a.bmp")
    assert main(line.split()) == 0
    mine = retouch(name)
    assert main(line.split()) == status
    said = capsys.readouterr().err
    assert Path(name).read_bytes() == mine
    assert (Path(name).name in said, ("--overwrite" if status else "-2.bmp") in said) == (
        True,
        True,
    )
    assert main([*line.split(), "--overwrite"]) == 0
    assert Path(name).read_bytes() != mine


@pytest.mark.parametrize(
    "line",
    [
        "a.png -o a.png",
        "a.png --kernel p/a.png -o p/a.png",
        "merge a.png p/a.png -o a.png",
        "basis p -r 1 -o p/sub",
    ],
)
def test_no_option_replaces_an_input(line, capsys):
    add("a.png", "p/a.png", "p/sub/basis.png")
    before = snapshot()
    assert main([*line.split(), "--overwrite"]) == 1
    assert (snapshot(), "already uses" in capsys.readouterr().err) == (before, True)


def test_nor_an_original_that_the_outputs_are_measured_against():
    originals = add("p/a.png", "true/a.png")
    deblur_files("p", "true", reference="true", overwrite=True)
    assert Path("true/a.png").read_bytes() == originals["true/a.png"]


@pytest.mark.parametrize("resume", [False, True])
def test_the_result_of_a_namesake_stays_though_it_came_from_the_same_path(resume):
    cards = add("one.png", "two.png")
    for content in cards.values():
        Path("card").mkdir(exist_ok=True)
        Path("card/IMG_1.png").write_bytes(content)
        deblur_files("card", "out", skip_existing=resume)
    assert [Path(f"out/IMG_1{n}.png").read_bytes() for n in ("", "-2")] == list(cards.values())
    (again,) = deblur_files("card", "out", skip_existing=True)
    assert (again.status, again.output.name) == ("skipped", "IMG_1-2.png")


def test_the_basis_of_a_namesake_stays_unless_its_folder_is_named():
    add("2025/faces/a.png", "2026/faces/a.png")
    assert main(["basis", "2025/faces", "-r1"]) == 0
    add("2025/faces/b.png")
    assert main(["basis", "2025/faces", "-r1"]) == 0
    assert main(["basis", "2026/faces", "-r1"]) == 1
    assert main(["basis", "2026/faces", "-r1", "-o", "faces_basis"]) == 0


def test_an_empty_output_is_not_finished():
    add("p/a.png")
    deblur_files("p", "out")
    Path("out/a.png").write_bytes(b"")
    (outcome,) = deblur_files("p", "out", skip_existing=True)
    assert (outcome.status, outcome.output.stat().st_size > 0) == ("unchanged", True)


def test_what_is_written_during_a_run_stays():
    add("p/a.png", "p/b.png")
    mine = {}
    _, late = deblur_files("p", "out", progress=lambda *_: mine or mine.update(add("out/b.png")))
    assert (late.status, Path("out/b.png").read_bytes()) == ("failed", mine["out/b.png"])


def test_results_are_inputs_unless_their_sources_are(capsys):
    add("data/p/a.png", "data/p/b.png")
    shutil.copy("data/p/a.png", "data/p/twin.png")
    assert main(["data/p", "-o", "data/q", "--shared-kernel", "--save-kernel", "data/q/k.png"]) == 0
    for folder in "data", "data/q":
        capsys.readouterr()
        assert main(["basis", folder, "-r1", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["images"] == 3


def test_a_damaged_record_costs_only_its_damaged_lines_and_names_no_file():
    add("p/secret.png")
    Path("out").mkdir()
    Path("out/.deblur-record").write_bytes(b'\xff\n[1]\n{"name": 3}\n{"name": "cut sho')
    for _ in range(2):
        deblur_files("p", "out")
    assert pictures() == ["out/secret.png", "p/secret.png"]
    assert b"secret" not in Path("out/.deblur-record").read_bytes()


def test_the_results_of_a_fit_appear_together_or_not_at_all(monkeypatch):
    def fsync(descriptor, calls=iter(range(99))):  # noqa: B008
        if next(calls) % 3 == 2:
            raise OSError(28, "No space left on device")

    add("p/a.png", "p/b.png")
    assert main(["basis", "p", "-r1", "-o", "out"]) == 0
    before = snapshot()
    monkeypatch.setattr(os, "fsync", fsync)
    assert [main(["basis", "p", "-r2", "-o", name]) for name in ("out", "new/deep")] == [1, 1]
    after = snapshot()
    assert [path.name for path in after if after[path] != before[path]] == [".deblur-record"]
    assert not Path("new").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_outputs_are_no_inputs_behind_a_link_either():
    add("p/a.png")
    Path("disk").mkdir()
    Path("p/out").symlink_to("../disk")
    for _ in range(2):
        deblur_files("p", "p/out", skip_existing=True)
    assert [path.name for path in Path("disk").glob("[!.]*")] == ["a.png"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
@pytest.mark.parametrize("output", [None, "out"])
def test_an_odd_entry_is_reported_and_the_rest_go_on(output, capsys):
    add("p/a.png", f"p/{'x' * 248}.png", "p/\x1b[31m\x9b\u202e.png")
    Path("p/loop.png").symlink_to("loop.png")
    Path("p/dangling.png").symlink_to("nothing.png")
    os.mkfifo("p/pipe.png")
    assert main(["p", "-j1", *["-o", output] * bool(output)]) == 1
    told = capsys.readouterr()
    assert (
        "3 unchanged, 0 skipped, 3 failed" if output else "2 unchanged, 0 skipped, 4 failed"
    ) in told.out
    assert all(cause in told.err for cause in ("in a loop", "no such file", "not a regular file"))
    assert "\\x1b[31m\\x9b\\u202e.png" in told.out
