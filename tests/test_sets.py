"""Matrices of images, whichever way they are stacked, and sizes that cannot fit."""

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat
from skimage import data

from deblur import InputError, sparse_nmf
from deblur.io import Form, read_matrix

FACES = data.lfw_subset()[:40, :, :20]


@pytest.mark.parametrize("labels", [{}, {"labels": np.arange(40) % 5}])
@pytest.mark.parametrize(
    "stack", [FACES, np.moveaxis(FACES, 0, 2), np.moveaxis(FACES, 0, 2)[:, :, None]], ids=np.shape
)
def test_a_matlab_stack_may_have_its_images_first_or_last(tmp_path, stack, labels):
    savemat(tmp_path / "a.mat", {"images": stack} | labels)
    found = read_matrix(tmp_path / "a.mat", Form(), tmp_path / "out")
    np.testing.assert_array_equal(found.data, FACES.reshape(40, -1))
    assert (found.shape, len(set(found.labels)), found.warnings) == (
        (25, 20),
        5 if labels else 1,
        [],
    )


def test_a_stack_that_could_lie_either_way_is_named(tmp_path, rng):
    savemat(tmp_path / "a.mat", {"images": rng.random((20, 16, 30))})
    assert "first axis" in read_matrix(tmp_path / "a.mat", Form(), tmp_path / "out").warnings[0]


def test_sizes_that_cannot_fit_are_refused_from_their_numbers(tmp_path):
    np.save(tmp_path / "a.npy", FACES)
    with pytest.raises(InputError, match=r"160,000\.0 GB"):
        read_matrix(tmp_path / "a.npy", Form((10**6, 10**6)), tmp_path / "out")
    sparse.save_npz(tmp_path / "a.npz", sparse.coo_array(([1.0], ([0], [0])), (10**13, 9)))
    with pytest.raises(InputError, match="GB of memory"):
        read_matrix(tmp_path / "a.npz", Form(), tmp_path / "out")
    with pytest.raises(InputError, match="GB of memory"):
        sparse_nmf(sparse.eye_array(10**6), 10**6)
