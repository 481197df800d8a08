"""The commands, run in this process."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import blurred, psnr, shake, to_bytes
from PIL import Image
from scipy import io, sparse
from skimage import data

from deblur import __version__, deblur
from deblur_cli import main

BLURRED, SHARP = blurred(data.coins()[:200, :200] / 255, shake(11))


@pytest.fixture(autouse=True)
def photo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(to_bytes(BLURRED)).save("a.png")


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        return capsys.readouterr()

    return run


@pytest.fixture
def faces(rng):
    images = to_bytes(rng.random((12, 3)) @ rng.random((3, 80)) / 3).reshape(12, 10, 8)
    for number, image in enumerate(images):
        folder = Path("faces", "s2" if number < 6 else "s10")
        folder.mkdir(parents=True, exist_ok=True)
        Image.fromarray(image).save(
            folder / f"{number + 5}.happy", ("GIF", "PPM", "PNG")[number % 3]
        )
    return images


def load(path):
    with Image.open(path) as image:
        return np.asarray(image)


def rows_of(path):
    return list(csv.reader(Path(path).read_text("utf-8-sig").splitlines()))


def test_the_main_job(run):
    run("a.png --kernel-size 5")
    told = run("a.png --kernel-size 11 --report r.png")
    assert told.out.startswith("a.png -> a_deblurred.png: deblurred with a 11x11 kernel")
    assert (told.out.count("\n"), told.err) == (1, "")
    assert psnr(load("a_deblurred.png") / 255, SHARP) > psnr(BLURRED, SHARP) + 3
    np.testing.assert_array_equal(load("a_deblurred.png"), deblur(load("a.png"), 11).image)
    assert load("r.png").std() > 10


@pytest.mark.parametrize("name", ["k.npy", "k.txt", "k.png"])
def test_a_saved_kernel_repeats_the_result(run, name):
    assert run(f"a.png -k 11 -o b.png --save-kernel {name} --quiet").out == ""
    assert json.loads(run(f"a.png --kernel {name} -o c.png --json").out)["status"] == "deblurred"
    ours, again = (load(each) / 255 for each in ("b.png", "c.png"))
    assert psnr(again, ours) > psnr(BLURRED, ours) + 8  # a given kernel is trusted a little further


def test_a_sharp_jpeg_is_copied_and_the_reason_given(run):
    Image.fromarray(data.coins()).save("s.jpg", quality=95)
    assert "unchanged, because it is already sharp" in run("s.jpg --report r.png").out
    assert Path("s_deblurred.jpg").read_bytes() == Path("s.jpg").read_bytes()


def test_a_reference_is_compared_once_aligned(run):
    Image.fromarray(to_bytes(np.roll(SHARP, 2, 1))).save("sharp.png")
    np.save("k.npy", shake(11))
    told = json.loads(run("a.png --kernel k.npy --reference sharp.png --json").out)
    assert told["psnr_before"] == pytest.approx(psnr(BLURRED, SHARP), abs=0.6)
    inner = np.s_[10:-10, 10:-10]  # a border is left out
    after = psnr(load("a_deblurred.png")[inner] / 255, SHARP[inner])
    assert told["psnr_after"] == pytest.approx(after, abs=0.3)
    assert told["ssim_before"] < told["ssim_after"] < 1


def test_a_loss_is_a_warning(run):
    tifffile.imwrite("deep.tif", (BLURRED * 65535).astype("u2"))
    assert "JPEG cannot hold uint16" in run("deep.tif -k 11 -o b.jpg").err


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("none.png", 1, "none.png: no such file"),
        ("cut.png", 1, "cut.png: it is damaged"),
        ("text.png", 1, "text.png: it is not a picture"),
        ("nan.tif", 1, "nan.tif: it has NaN"),
        ("a.png -k 10", 1, "a.png: the kernel size must be an odd"),
        ("a.png -k 999", 1, "a.png: a kernel size of 999 is too large"),
        ("a.png -k big", 2, "--kernel-size"),
        ("a.png -o a.png", 1, "a.png: this run already uses"),
        ("a.png -o b.png --report b.png", 1, "b.png: this run already uses"),
        ("a.png -o none/b.png", 1, "there is no folder none"),
        ("a.png -o b.xyz", 1, "b.xyz: unknown picture format"),
        ("a.png --kernel text.png", 1, "text.png: line 1 has 'hello'"),
        ("a.png --region 1,2,3", 2, "LEFT,TOP,WIDTH,HEIGHT"),
        ("a.png --method adam", 1, "no method 'adam'"),
        ("a.png --max-megapixels 0.01", 1, "a.png: its 0.0361 megapixels"),
        (". -o .", 1, "would replace the inputs"),
        ("basis empty --rank 2", 1, "empty: it holds no readable pictures"),
        ("basis minus.npy --rank 2", 1, "minus.npy: the data has negative"),
        ("basis minus.npy", 2, "--rank 25"),
        ("basis minus.npy --model a.png", 1, "a.png: it is not a model"),
        ("basis a.png --rank 2", 1, "a.png: the rank cannot be 2"),
        ("compare minus.npy", 1, "minus.npy: a set of images needs a rank"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(run, line, status, words):
    Path("cut.png").write_bytes(Path("a.png").read_bytes()[:900])
    Path("text.png").write_text("hello")
    Path("empty").mkdir()
    tifffile.imwrite("nan.tif", np.full((50, 50), np.nan))
    np.save("minus.npy", -np.ones((4, 4)))
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    told = run(line, status)
    assert words in told.err
    assert (told.err.count("\n"), told.out) == (1, "")
    assert before == {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_help_imports_no_numerics(run):
    assert run("--version").out == f"deblur {__version__}\n"
    calls = "; ".join(f"main({[*words, '--help']})" for words in ([], ["basis"], ["compare"]))
    code = f"import sys; from deblur_cli import main; {calls}"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'numpy' not in sys.modules"], check=True)


def test_basis_of_a_real_life_folder(run, faces):
    Path("faces/README").write_text("hello")
    Path("faces/s2/._5.png").write_text("a fork")
    Image.new("L", (5, 5)).save("faces/s2/odd.png")
    Image.fromarray(faces[0]).convert("RGB").save("faces/=1+1.png")
    told = run("basis faces --rank 3 --nonzero 1 -o faces/out --json")
    summary = json.loads(told.out)
    assert (summary["images"], summary["skipped"], summary["other_files"]) == (
        13,
        ["s2/odd.png"],
        2,
    )
    assert summary["relative_error"] < 0.02
    assert "s2/odd.png" in told.err
    expected = [
        [f"s{2 if n < 11 else 10}/{n}.happy", f"s{2 if n < 11 else 10}"] for n in range(5, 17)
    ]
    assert [row[:2] for row in rows_of("faces/out/coefficients.csv")[1:]] == [
        ["'=1+1.png", ""],
        *expected,
    ]
    with np.load("faces/out/model.npz", allow_pickle=False) as model:
        assert (model["format_version"], model["image_shape"].tolist()) == (2, [10, 8])
        rebuilt = model["coefficients"] @ model["components"]
    np.testing.assert_allclose(rebuilt[1:], faces.reshape(12, -1) / 255, atol=0.03)
    assert {path.stem for path in Path("faces/out").glob("*.png")} == {
        "basis",
        "convergence",
        "reconstructions",
    }
    assert (
        json.loads(run("basis faces --rank 3 -o faces/out --size 6x6 --json").out)["images"] == 14
    )


def test_a_model_of_format_1_encodes_another_folder(run, faces):
    fields = {"image_shape": [10, 8], "names": ["a"], "labels": [""], "kind": "sparse-nmf"}
    fields |= {"components": np.eye(80, dtype="f4")[:2], "coefficients": np.ones((1, 2), "f4")}
    np.savez("model.npz", format_version=1, **fields)
    run("basis faces --model model.npz -o out")
    found = np.array([row[2:-2] for row in rows_of("out/coefficients.csv")[1:]], float)
    np.testing.assert_allclose(found, faces[:, 0, :2] / 255, atol=1e-5)
    np.savez("model.npz", format_version=3, **fields)
    assert "upgrade" in run("basis faces --model model.npz", 1).err


def test_a_model_that_the_first_release_wrote_encodes_as_it_did():
    stored = Path(__file__).parents[1] / "data" / "model_1.npz"
    with np.load(stored) as model:
        wanted = model["coefficients"]
        np.save("m.npy", (wanted @ model["components"]).reshape(-1, 6, 5))
    assert main(["basis", "m.npy", "--model", str(stored), "-o", "out"]) == 0
    found = np.array([row[2:-2] for row in rows_of("out/coefficients.csv")[1:]], float)
    np.testing.assert_allclose(found, wanted, atol=1e-3)


@pytest.mark.parametrize("source", ["faces", "m.npy"])
def test_colour_is_kept_when_asked_for(run, faces, source):
    tinted = to_bytes(faces[..., None] / 255 * [1, 0.5, 0])
    np.save("m.npy", tinted)
    for path, image in zip(sorted(Path("faces").glob("*/*")), tinted, strict=True):
        Image.fromarray(image).save(path, "PNG")
    assert json.loads(run(f"basis {source} -r 3 --json -o grey").out)["image_shape"] == [10, 8]
    run(f"basis {source} -r 3 --nonzero 1 --colour -o out")
    with np.load("out/model.npz") as model:
        assert (model["format_version"], model["image_shape"].tolist()) == (2, [10, 8, 3])
        red, green, blue = model["components"].reshape(-1, 3).sum(0)
    assert (green / red, blue) == pytest.approx((0.5, 0), abs=0.03)
    assert np.ptp(load("out/basis.png").mean((0, 1))) > 30
    assert (
        json.loads(run(f"basis {source} --model out/model.npz --json").out)["relative_error"] < 0.03
    )


def test_a_large_folder_goes_through_workers_and_a_cache_that_leaves_nothing(
    run, faces, monkeypatch
):
    run("basis faces -r 3 -o small")
    monkeypatch.setattr("deblur.io.sets._cache._SMALL", 100)
    monkeypatch.setattr("deblur.io.sets._folder_sets._WORTH_WORKERS", 0)
    monkeypatch.setattr("deblur.io.sets._folder_sets._LARGE", 50)
    before = set(Path().iterdir())
    assert "with --size" in run("basis faces -r 3 -o large --threads 2").err
    assert set(Path().iterdir()) - before == {Path("large")}
    small, large = (np.array(rows_of(f"{name}/coefficients.csv")) for name in ("small", "large"))
    np.testing.assert_array_equal(small[:, :2], large[:, :2])
    np.testing.assert_allclose(small[1:, 2:].astype(float), large[1:, 2:].astype(float), atol=1e-3)


def test_labels_in_cells_are_text_and_objects_are_left_out(run, rng):
    images, labels = rng.random((3, 16)), np.array(["ann", "bo", "cy"], object)
    io.savemat("m.mat", {"fea": sparse.csr_array(images), "gnd": labels})
    np.savez("m.npz", X=images, y=labels)
    run("basis m.mat -r 2 -o cells")
    assert [row[1] for row in rows_of("cells/coefficients.csv")[1:]] == ["ann", "bo", "cy"]
    assert "`y` holds Python objects" in run("basis m.npz -r 2").err


@pytest.mark.parametrize("name", ["m.npy", "m.npz", "m.mat"])
def test_matrices_are_read_upright(run, name):
    face = np.add.outer(np.arange(1, 13), np.arange(9) % 3) * 1.0
    faces = face * np.arange(1, 5)[:, None, None]
    np.save("m.npy", faces)
    np.savez("m.npz", X=faces.reshape(4, -1), y=np.arange(4))
    io.savemat(
        "m.mat", {"fea": faces.swapaxes(1, 2).reshape(4, -1), "gnd": np.arange(4.0)[:, None]}
    )
    run(f"basis {name} --rank 1 --nonzero 1 --size 12x9 -o out")
    with np.load("out/model.npz") as model:
        np.testing.assert_allclose(
            model["components"][0], face.ravel() / np.linalg.norm(face), atol=1e-4
        )
        assert model["labels"].tolist() == ([""] * 4 if name == "m.npy" else list("0123"))


@pytest.mark.parametrize("source", ["a.png", "faces --rank 3"])
def test_compare(run, faces, source):
    told = run(f"compare {source} --methods palm,stibpalm-sarah --epochs 8 --seeds 2 -o out --json")
    palm, ours = json.loads(told.out)["results"]
    assert (palm["method"], palm["epochs"]) == ("palm", 8)
    assert 8 <= ours["epochs"] < 9
    assert 0 < ours["objective"] < palm["objective"]
    assert len(list(Path("out").glob("*.png"))) == 3
    assert len(rows_of("out/results.csv")) == 3


def test_compare_shows_divergence(run, faces):
    line = "compare faces --rank 3 --kind sparse-pca --methods palm,tipalm --printed --epochs 300"
    assert [("diverged" in row) for row in run(line).out.splitlines()[1:3]] == [False, True]


@pytest.mark.parametrize("command", ["", "inspect", "merge", "basis", "compare"])
def test_help_starts_with_examples_and_fits_80_columns(run, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = run(f"{command} --help").out
    lines = text.splitlines()
    assert (lines[2], lines[3].split()[0], max(map(len, lines)) <= 80) == (
        "Examples:",
        "deblur",
        True,
    )
    assert not {*"<>…"} & {*text}
    if not command:
        assert "widefield:APERTURE,NANOMETRES,INDEX" in text
        assert all(f"deblur {name} " in text for name in ("inspect", "merge", "basis", "compare"))
