"""Storing a basis, hidden pixels, recognition, and files of many pages."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import to_bytes
from PIL import Image
from scipy import io, ndimage
from skimage import data

from deblur import Basis, InputError, SparseNMF, sparse_nmf
from deblur_cli import main

FACES = data.lfw_subset()[:100]
HIDDEN = np.zeros(FACES.shape, bool)
HIDDEN[::3, 14:22, 6:18] = True


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def people(rng):
    """Eight pictures of each of ten faces, each under another light."""
    lights = ndimage.gaussian_filter(rng.standard_normal((10, 8, 25, 25)), (0, 0, 9, 9))
    return to_bytes((0.7 * FACES[:10, None] * np.exp(0.5 * lights / lights.std())).clip(0, 1))


def write(folder, people):
    for person, picture in np.ndindex(people.shape[:2]):
        Path(folder, f"p{person}").mkdir(parents=True, exist_ok=True)
        Image.fromarray(people[person, picture]).save(f"{folder}/p{person}/{picture}.png")


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize("shape", [(25, 25), (5, 25, 3), (625,)])
def test_a_basis_is_saved_and_loaded_whole(shape):
    images = FACES.reshape(100, -1)[:, : np.prod(shape)].reshape(100, *shape)
    basis = replace(sparse_nmf(images, 6), labels=list("ab" * 50))
    basis.save("m.npz")
    again = Basis.load("m.npz")
    np.testing.assert_array_equal(again.reconstruct(), basis.reconstruct())
    assert (again.labels, again.as_images().squeeze().shape) == (basis.labels, (6, *shape))
    assert basis.as_images(basis.reconstruct()).shape == images.shape
    with pytest.raises(InputError, match="give one each"):
        replace(basis, names=["a"]).save("m.npz")


def test_a_model_of_version_1_opens_whole_and_is_saved_as_version_2():
    Basis.load(stored := Path(__file__).parents[1] / "data" / "model_1.npz").save("m.npz")
    with np.load(stored) as old, np.load("m.npz") as new:
        assert (old["format_version"], new["format_version"], {*new}) == (1, 2, {*old})
        for key in {*old} - {"format_version"}:
            np.testing.assert_array_equal(new[key], old[key])


def test_the_library_and_the_command_open_each_others_models():
    assert Basis.load(Path(__file__).parents[1] / "data" / "model_1.npz").as_images().ndim == 3
    sparse_nmf(FACES, 6).save("m.npz")
    np.save("faces.npy", FACES)
    assert main(["basis", "faces.npy", "--model", "m.npz", "-o", "out"]) == 0
    assert [row["nearest"] for row in table("out/coefficients.csv")] == list(map(str, range(100)))


def test_what_is_hidden_has_no_bearing_on_a_fit_or_an_encoding():
    spiked = np.ma.MaskedArray(np.where(HIDDEN, 1e4, FACES), HIDDEN)
    ours, theirs = sparse_nmf(spiked, 10), sparse_nmf(np.where(HIDDEN, np.nan, FACES), 10)
    np.testing.assert_array_equal(ours.components, theirs.components)
    misses = (ours.as_images(ours.reconstruct()) - FACES)[~HIDDEN]
    error = np.linalg.norm(misses) / np.linalg.norm(FACES[~HIDDEN])
    assert ours.relative_error == pytest.approx(error, 1e-3)
    assert error < 1.03 * sparse_nmf(FACES, 10).relative_error
    np.testing.assert_allclose(ours.encode(spiked), ours.coefficients, atol=0.3)
    np.testing.assert_allclose(SparseNMF(10).fit(spiked).components_, ours.components, atol=0.02)


def test_a_basis_fills_in_what_is_hidden_better_than_the_mean_face():
    basis, new, hidden = sparse_nmf(FACES[:70], 16), FACES[70:], HIDDEN[70:]
    filled = basis.fill(np.where(hidden, np.nan, 255 * new)) / 255
    np.testing.assert_allclose(filled[~hidden], new[~hidden])
    errors = [np.linalg.norm((each - new)[hidden]) for each in (filled, FACES[:70].mean(0))]
    assert errors[0] < 0.95 * errors[1]


def test_transparent_pixels_are_hidden_and_reconstructions_are_written():
    Path("in").mkdir()
    for number, face in enumerate(to_bytes(FACES)):
        holes = HIDDEN[0] * (number == 41)
        Image.fromarray(np.dstack([face * ~holes, to_bytes(~holes * 1.0)])).save(f"in/{number}.png")
    for _ in range(2):
        assert main(["basis", "in", "--rank", "12", "-o", "out", "--reconstruct"]) == 0
    assert len(list(Path("out/reconstructions").glob("*.png"))) == 100
    with Image.open("out/reconstructions/41.png") as picture:
        assert np.abs(np.asarray(picture) / 255 - FACES[41])[HIDDEN[0]].mean() < 0.15


def test_new_images_are_recognised(people, capsys):
    write("known", people[:, :5])
    write("new", people[:, 5:])
    assert main(["basis", "known", "--rank", "20", "-q"]) == 0
    assert main(["basis", "new", "--model", "known_basis/model.npz", "--json"]) == 0
    rows, accuracy = (
        table("new_basis/coefficients.csv"),
        json.loads(capsys.readouterr().out)["accuracy"],
    )
    assert accuracy == np.mean([row["label"] == row["nearest_label"] for row in rows]) > 0.8
    assert all(row["nearest"].startswith(row["nearest_label"] + "/") for row in rows)
    assert Path("new_basis/matches.png").exists()
    basis = Basis.load("known_basis/model.npz")
    found = basis.nearest(people[:, 5:].reshape(30, 25, 25))
    assert [basis.names[n] for n in found] == [row["nearest"] for row in rows]


@pytest.mark.parametrize("suffix", ["tif", "gif", "png"])
def test_every_page_of_a_file_is_an_image(people, suffix):
    Path("in").mkdir()
    for number, stack in enumerate(people[:3]):
        first, *rest = map(Image.fromarray, stack)
        first.save(f"in/{number}.{suffix}", save_all=True, append_images=rest)
    assert main(["basis", "in", "--rank", "3", "-o", "out"]) == 0
    basis = Basis.load("out/model.npz")
    assert (len(basis.names), basis.names[9], basis.labels[9]) == (24, f"1.{suffix}#2", "1")
    assert main(["basis", f"in/0.{suffix}", "--rank", "3", "-o", "out"]) == 0
    assert len(Basis.load("out/model.npz").names) == 8


def test_matlab_stacks_images_along_the_last_axis():
    io.savemat("a.mat", {"faces": np.moveaxis(FACES[:, :, :20], 0, 2)})
    assert main(["basis", "a.mat", "--rank", "3", "-o", "out"]) == 0
    assert Basis.load("out/model.npz").image_shape == (25, 20)


def test_orl_is_recognised_and_filled_in(data_folder):
    files = [f"orl_faces/s{person + 1}/{n + 1}.pgm" for person, n in np.ndindex(40, 10)]
    faces = np.array([Image.open(data_folder / name).convert("L") for name in files])
    is_known, labels = np.arange(400) % 10 < 5, np.arange(200) // 5
    basis, new = replace(sparse_nmf(faces[is_known], 40), labels=labels), faces[~is_known]
    assert np.mean(labels[basis.nearest(new)] == labels) > 0.91
    (hidden := np.zeros(new.shape, bool))[:, 70:100, 25:70] = True
    guesses = basis.fill(np.ma.MaskedArray(new, hidden)), faces[is_known].mean(0)
    assert np.divide(*(np.linalg.norm((each - new)[hidden]) for each in guesses)) < 0.76
