"""Folders and matrices of images mean what their owner meant."""

import json
import os
import unicodedata
from concurrent.futures import BrokenExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import to_bytes
from PIL import Image
from scipy import sparse
from scipy.io import savemat
from skimage import data

from deblur import InputError, sparse_nmf
from deblur.io import Form, Watch, read_folder, read_matrix
from deblur_cli import main

FACES = data.lfw_subset()[:40, :, :20]


@pytest.mark.parametrize("labels", [{}, {"labels": np.arange(40) % 5}])
@pytest.mark.parametrize(
    "stack", [FACES, np.moveaxis(FACES, 0, 2), np.moveaxis(FACES, 0, 2)[:, :, None]], ids=np.shape
)
def test_a_matlab_stack_may_have_its_images_first_or_last(tmp_path, stack, labels):
    savemat(tmp_path / "a.mat", {"images": stack} | labels)
    found = read_matrix(tmp_path / "a.mat", Form(), tmp_path / "out")
    np.testing.assert_array_equal(found.some(np.arange(40)), FACES.reshape(40, -1))
    assert (found.shape, len(set(found.labels)), found.warnings) == (
        (25, 20),
        5 if labels else 1,
        [],
    )


def test_a_stack_that_could_lie_either_way_is_refused(tmp_path, rng):
    savemat(tmp_path / "a.mat", {"images": rng.random((20, 16, 30))})
    with pytest.raises(InputError, match="first axis or the last"):
        read_matrix(tmp_path / "a.mat", Form(), tmp_path / "out")


def test_sizes_that_cannot_fit_are_refused_from_their_numbers(tmp_path):
    np.save(tmp_path / "a.npy", FACES)
    with pytest.raises(InputError, match=r"160,000\.0 GB"):
        read_matrix(tmp_path / "a.npy", Form((10**6, 10**6)), tmp_path / "out")
    sparse.save_npz(tmp_path / "a.npz", sparse.coo_array(([1.0], ([0], [0])), (10**13, 9)))
    with pytest.raises(InputError, match="GB of memory"):
        read_matrix(tmp_path / "a.npz", Form(), tmp_path / "out")
    with pytest.raises(InputError, match="GB of memory"):
        sparse_nmf(sparse.eye_array(10**6), 10**6)


@pytest.fixture
def filed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def filed(pictures):
        for name, pixels in pictures.items():
            Path("set", name).parent.mkdir(parents=True, exist_ok=True)
            Image.fromarray(pixels).save(Path("set", name))
        return lambda form=None, **more: read_folder(
            Path("set"), form or Form(), Path("out"), Watch(), **more
        )

    return filed


BYTES = to_bytes(FACES)


@pytest.mark.parametrize(
    ("dtype", "gain", "is_used"),
    [
        ("u2", 257, True),
        ("f4", 1 / 255, True),
        ("u2", 16, False),
        ("f4", 1, False),
        ("i4", 1, False),
    ],
)
def test_a_file_of_another_depth_comes_to_the_same_scale_or_is_named(filed, dtype, gain, is_used):
    found = filed(
        {f"{n}.tif": face.astype(dtype) * gain if n == 3 else face for n, face in enumerate(BYTES)}
    )()
    assert [name for name, _ in found.skipped] == ["3.tif"] * (not is_used)
    wanted = BYTES if is_used else np.delete(BYTES, 3, 0)
    np.testing.assert_allclose(
        255 * found.some(np.arange(len(wanted))), wanted.reshape(len(wanted), -1), atol=1e-3
    )


def test_signed_floats_keep_their_range(filed):
    read = filed({f"{n}.tif": 2 * face.astype("f") - 1 for n, face in enumerate(FACES[:5])})
    np.testing.assert_allclose(read().data, 2 * FACES[:5].reshape(5, -1) - 1, atol=1e-6)
    line = "basis set -r 5 --kind sparse-pca --weight 0 --reconstruct -o out"
    assert main(line.split()) == 0
    with Image.open("out/reconstructions/0.png") as image:
        assert np.corrcoef(np.ravel(image), FACES[0].ravel())[0, 1] > 0.99


def test_hidden_pixels_neither_spread_nor_vanish_when_resized(filed):
    alpha = np.full((25, 20), 255, "u1")
    alpha[::4, ::4] = alpha[:10] = 0
    read = filed({"a.png": np.dstack([np.where(alpha, 100, 255).astype("u1"), alpha])})
    image = 255 * read(Form((5, 4))).data.reshape(5, 4)
    assert np.isnan(image[:2]).all()
    np.testing.assert_allclose(image[2:], 100, 1e-5)


@pytest.mark.parametrize(
    ("folders", "known", "labels"),
    [
        (["ann/clip1", "ann/clip2", "bo/clip1", "cy"], [], ["ann", "ann", "bo", "cy"]),
        (["all/ann/x", "all/bo"], [], ["ann", "bo"]),
        (["ann/clip1", "ann/clip2"], ["ann"], ["ann", "ann"]),
        ([unicodedata.normalize("NFD", "zoë")], [], [unicodedata.normalize("NFC", "zoë")]),
    ],
)
def test_the_label_is_the_person(filed, folders, known, labels):
    assert filed({f"{each}/a.png": BYTES[0] for each in folders})(labels=known).labels == labels


def test_an_output_folder_inside_a_set_hides_no_face_and_adds_none(filed, capsys):
    filed({f"s{n % 2}/{n}.png": face for n, face in enumerate(BYTES[:6])})
    for output in "set/s0", "set/other", "set/s0":
        assert main(["basis", "set", "-r2", "-o", output, "--reconstruct", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["images"] == 6


def test_what_cannot_be_recognised_is_named(filed, capsys):
    filed({f"s{n}/a.png": face for n, face in enumerate(BYTES[:4])})
    assert main(["basis", "set", "-r2", "-o", "fit"]) == 0
    Path("set").rename("known")
    filed({"x/black.png": 0 * BYTES[0], "y/face.png": BYTES[1]})
    assert main(["basis", "set", "--model", "fit/model.npz"]) == 0
    said = capsys.readouterr().err
    assert ("x/black.png: it is black" in said, "knows no label such as 'x'" in said) == (
        True,
        True,
    )
    rows = Path("set_basis/coefficients.csv").read_text().splitlines()
    assert [row.split(",")[-1] for row in rows[1:]] == ["", "s1"]


@pytest.mark.parametrize(
    "stack", [FACES[:, None], FACES[..., None], FACES.reshape(40, -1)], ids=np.shape
)
def test_a_saved_basis_recognises_files_however_its_array_was_laid_out(filed, stack):
    filed({f"{n}.png": face for n, face in enumerate(BYTES[:4])})
    sparse_nmf(stack, 12).save("model.npz")
    assert main(["basis", "set", "--model", "model.npz"]) == 0
    rows = Path("set_basis/coefficients.csv").read_text().splitlines()
    assert [row.split(",")[-2] for row in rows[1:]] == list("0123")


def test_a_face_in_each_column_is_not_read_as_rows(tmp_path):
    np.save(tmp_path / "a.npy", FACES.reshape(40, -1).T)
    with pytest.raises(InputError, match="fits its columns"):
        read_matrix(tmp_path / "a.npy", Form((25, 20)), tmp_path)
    np.save(tmp_path / "a.npy", FACES[:20].reshape(20, -1))
    assert read_matrix(tmp_path / "a.npy", Form((5, 4)), tmp_path).data.shape == (20, 20)


def test_the_cache_lies_in_the_output_folder_and_a_dead_reader_costs_one_line(filed, monkeypatch):
    def dead():
        raise BrokenExecutor

    filed({f"{n}.png": face for n, face in enumerate(BYTES)})
    homes = []
    monkeypatch.setattr("deblur.io.disk.check_room", lambda home, _: homes.append(home))
    assert main(["basis", "set", "-r1", "-o", "homes/me"]) == 0
    assert os.path.samefile(*homes, "homes/me")  # noqa: PTH121
    monkeypatch.setattr("deblur.io.sets._folder_sets._WORTH_WORKERS", 0)
    with pytest.raises(InputError, match=r"set: .* died"):
        read_folder(Path("set"), Form(), Path("out"), Watch(workers=dead))
