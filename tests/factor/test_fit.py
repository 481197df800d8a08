import tracemalloc

import numpy as np
import pytest
from helpers import assert_is_gradient
from scipy import io, optimize, sparse
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from deblur import InputError, SparseNMF, sparse_nmf
from deblur.factor import _growing, _matrix, clustering_accuracy, factorise
from deblur.factor._clusters import cluster
from deblur.factor._kinds import set_up
from deblur.optim import Stop, run

KINDS = ["sparse-nmf", "sparse-pca", "graph-nmf", "weakly-convex", "doubly-sparse"]


@pytest.fixture
def parts(rng):
    """Five basis images that each cover a fifth of the pixels."""
    return np.kron(np.eye(5), np.ones(20)) * rng.uniform(0.5, 1, 100)


@pytest.fixture
def data(parts, rng):
    return rng.random((120, 5)) ** 2 @ parts + 0.01 * rng.random((120, 100))


def test_planted_parts_are_found(data, parts):
    basis = sparse_nmf(data, 5, 0.2)
    likeness = basis.components @ (parts / np.linalg.norm(parts, axis=1, keepdims=True)).T
    assert likeness.max(0).min() > 0.999
    error = np.linalg.norm(data - basis.reconstruct()) / np.linalg.norm(data)
    assert basis.relative_error == pytest.approx(error, 1e-3)


@pytest.mark.parametrize("nonzero", [0.001, 0.07, 0.29, 1])
def test_components_are_sparse_alive_normalised_and_ordered(data, nonzero):
    basis = sparse_nmf(data, 8, nonzero)
    assert np.count_nonzero(basis.components, axis=1).max() <= max(1, round(100 * nonzero))
    assert min(basis.components.min(), basis.coefficients.min()) >= 0
    np.testing.assert_allclose(np.linalg.norm(basis.components, axis=1), 1, rtol=1e-5)
    use = np.linalg.norm(basis.coefficients, axis=0)
    assert use[-1] > 0
    assert (np.diff(use) <= 1e-5).all()


@pytest.mark.parametrize("data", [np.eye(6)[[0] * 6], np.ones((6, 6)), np.diag([1, 1, 0, 0, 0, 0])])
def test_no_component_is_dead_when_the_rank_is_too_generous(data):
    basis = sparse_nmf(data, 5, 0.5)
    assert basis.components.any(1).all()
    assert basis.coefficients.any(0).all()
    assert basis.relative_error < 0.02


@pytest.mark.parametrize("scale", [1e-200, 1 / 255, 255, 1e200])
def test_the_scale_of_the_data_does_not_matter(data, scale):
    plain, scaled = sparse_nmf(data, 5), sparse_nmf(data * scale, 5)
    np.testing.assert_allclose(scaled.components, plain.components, atol=1e-4)
    np.testing.assert_allclose(scaled.coefficients / scale, plain.coefficients, atol=1e-3)


def test_a_large_sorted_set_takes_few_passes_on_any_threads(parts, rng):
    weights = rng.random((20000, 5)) * np.repeat(np.eye(5) + 0.05, 4000, 0)
    images = (weights @ parts + 0.01 * rng.random((20000, 100))).reshape(-1, 10, 5, 2)
    one, three = (sparse_nmf(images, 5, 0.2, threads=threads) for threads in (1, 3))
    np.testing.assert_array_equal(one.components, three.components)
    assert (one.components @ (parts.T / np.linalg.norm(parts, axis=1))).max(0).min() > 0.999
    assert one.history.epochs[-1] < 10


def test_a_sparse_matrix_gives_the_same_and_stays_sparse(data, rng):
    data[data < 0.1] = 0
    ours, dense = sparse_nmf(sparse.coo_array(data), 5), sparse_nmf(data, 5)
    np.testing.assert_allclose(ours.components, dense.components, atol=1e-3)
    np.testing.assert_allclose(dense.encode(sparse.csc_matrix(data)), dense.encode(data), atol=1e-4)
    large = sparse.csr_array((np.ones(80000), rng.integers([[40000], [10000]], size=(2, 80000))))
    tracemalloc.start()
    assert sparse_nmf(large, 2, epochs=3).relative_error < 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.3 * 40000 * 10000


def test_batches_teach_what_the_first_did_not_show(data):
    model = SparseNMF(5, 0.25).partial_fit(data[:5])
    first = -model.score(data)
    for batch in np.split(data, 12) * 2:
        model.partial_fit(batch)
    assert -model.score(data) < min(first, 1.3 * sparse_nmf(data, 5).relative_error)
    assert np.count_nonzero(model.components_, axis=1).max() <= 25


@pytest.mark.parametrize("kind", ["graph-nmf", "weakly-convex"])
def test_scaling_cannot_shrink_a_penalty_away(data, kind):
    problem, start, tuning = set_up(_matrix.Matrix(data, signed=False), 3, kind, 1, None, 0)
    found = run("stibpalm-sarah", problem, start, tuning=tuning, stop=Stop(30))
    np.testing.assert_allclose(np.linalg.norm(found.point[0], axis=1), 1, 1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_dozens_of_groups_are_neither_merged_nor_split(rng, seed):
    labels = np.repeat(np.arange(50), 12)
    coefficients = np.eye(50)[labels] + 0.3 * rng.random((600, 50))
    assert clustering_accuracy(cluster(coefficients, seed), labels) == 1


def test_encoding_is_non_negative_least_squares(rng):
    basis, new = sparse_nmf(rng.random((30, 100)), 8, 0.4), rng.random((6, 100)) ** 4
    expected = [optimize.nnls(basis.components.T, row)[0] for row in new]
    np.testing.assert_allclose(basis.encode(new), expected, atol=1e-4)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32, np.float64])
def test_a_memory_map_is_not_copied(tmp_path, rng, dtype, monkeypatch):
    monkeypatch.setattr(_matrix, "_CHUNK", 20_000)
    parts = rng.random((12000, 3)) @ rng.random((3, 400))
    data = (80 * parts + 8 * rng.random(parts.shape)).astype(dtype)
    np.save(tmp_path / "data.npy", data)
    tracemalloc.start()
    mapped = sparse_nmf(np.load(tmp_path / "data.npy", mmap_mode="r"), 3, 1, epochs=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.7 * data.size
    assert mapped.relative_error == pytest.approx(
        sparse_nmf(data, 3, 1, epochs=5).relative_error, 1e-2
    )


@pytest.mark.parametrize(
    ("data", "options", "remedy"),
    [
        (-np.ones((4, 4)), {}, "shift or clip"),
        (np.full((4, 4), np.nan), {}, "replace or remove"),
        (np.zeros((4, 4)), {}, "all zeros"),
        (np.ones(4), {}, "one image in each row"),
        (np.ones((1, 4)), {}, "rank from 1 to 1"),
        (np.ones((4, 4)), {"nonzero": 25}, "like 0.25"),
    ],
)
def test_bad_input_names_the_remedy(data, options, remedy):
    with pytest.raises(InputError, match=remedy):
        sparse_nmf(data, 2, **options)


@pytest.mark.parametrize("kind", ["sparse-nmf", "graph-nmf", "weakly-convex"])
@pytest.mark.parametrize("block", [0, 1])
def test_gradients(data, rng, kind, block):
    matrix = _matrix.Matrix(data, signed=False, dtype=float)
    problem, start, _ = set_up(matrix, 3, kind, 0.5, None, 0)
    point = [factor.astype(float) for factor in start]
    gradient, l1 = problem.gradient(block, point, None), problem.penalties[block].l1

    def smooth(value):
        return (
            problem.objective((point[0], value) if block else (value, point[1]))
            - l1 * abs(value).sum()
        )

    assert_is_gradient(smooth, gradient, point[block], rng)
    terms = [problem.gradient(block, point, np.array([i])) for i in range(problem.terms(block))]
    np.testing.assert_allclose(np.mean(terms, 0), gradient, atol=1e-9)


@pytest.mark.parametrize("kind", ["weakly-convex", "doubly-sparse"])
def test_bpg_takes_the_steps_of_propositions_3_and_4(data, kind):
    matrix = _matrix.Matrix(data, signed=False, dtype=float)
    problem, start, tuning = set_up(matrix, 3, kind, 0.25, None, 0, printed=True)
    (u, v), target = (factor.astype(float) for factor in start), data.T / data.max()
    found = run("bpg", problem, (u, v), tuning=tuning, printed=True, stop=Stop(1)).point
    step, norm = 1 / max(np.linalg.norm(u, 2), np.linalg.norm(v, 2)) ** 2, np.linalg.norm(target)
    slope, errors = 3 * ((u**2).sum() + (v**2).sum()) + norm, u.T @ v - target
    p, q = slope * u - step * v @ errors.T, slope * v - step * u @ errors
    if kind == "weakly-convex":
        p += step * 0.02 * u
        p = np.sign(p) * np.maximum(abs(p) - step * 0.05, 0)
    else:
        p, q = (np.where(a >= np.sort(a)[:, [-s]], a, 0).clip(0) for a, s in ((p, 25), (q, 60)))
    roots = np.roots([3 * ((p**2).sum() + (q**2).sum()), 0, norm, -1])
    for ours, theirs in zip(found, (p, q), strict=True):
        np.testing.assert_allclose(ours, roots[np.isreal(roots)].real[0] * theirs, atol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_fits(data, kind):
    basis = factorise(data, 5, kind, weight={"graph-nmf": 0.01, "sparse-pca": 0.02}.get(kind))
    assert basis.relative_error < (0.3 if kind == "doubly-sparse" else 0.1)
    if kind == "doubly-sparse":
        assert np.count_nonzero(basis.coefficients, axis=0).max() <= 60


def test_graph_nmf_finds_clusters(parts, rng):
    labels = np.repeat(np.arange(5), 20)
    basis = factorise(parts[labels] + rng.random((100, 100)), 5, "graph-nmf")
    assert clustering_accuracy(basis.clusters(), labels) == 1
    assert clustering_accuracy([0, 0, 1, 1], ["b", "b", "b", "a"]) == 0.75


@parametrize_with_checks([SparseNMF(), SparseNMF(rank=1)])
def test_estimator(estimator, check):
    check(estimator)


def test_grid_search_over_a_pipeline(data):
    labels = data[:, 0] > data[:, -1]
    pipeline = make_pipeline(SparseNMF(), LogisticRegression())
    search = GridSearchCV(pipeline, {"sparsenmf__rank": [1, 5]}, cv=2).fit(data, labels)
    assert search.best_params_ == {"sparsenmf__rank": 5}


def test_sarah_estimates_most_gradients_of_a_few_hundred_images(parts, rng, monkeypatch):
    batches, gradient = [], _growing.Factorisation.gradient

    def spy(problem, block, point, batch):
        batches.extend([batch] * (block == 0))
        return gradient(problem, block, point, batch)

    monkeypatch.setattr(_growing.Factorisation, "gradient", spy)
    sparse_nmf(rng.random((200, 5)) @ parts + 0.05 * rng.random((200, 100)), 5)
    exact = sum(batch is None for batch in batches)
    assert (len(batches) - exact) / 2 > 3 * exact  # one of its steps takes two gradients


@pytest.mark.parametrize("hidden", [False, True])
def test_interleaved_terms_have_the_gradient_as_their_mean(data, rng, hidden):
    data[rng.random(data.shape) < 0.2 * hidden] = np.nan
    matrix = _matrix.Matrix(data, signed=False, dtype=float)
    problem = _growing.Factorisation(
        matrix, set_up(matrix, 3, "sparse-nmf", 1, None, 0)[0].penalties, interleaved=7
    )
    point = rng.random((3, 100)), rng.random((3, 120))
    for block in 0, 1:
        gradient = problem.gradient(block, point, None)
        terms = [problem.gradient(block, point, np.array([i])) for i in range(problem.terms(block))]
        np.testing.assert_allclose(np.mean(terms, 0), gradient, atol=1e-9)

        def objective(value, block=block):
            return problem.objective((point[0], value) if block else (value, point[1]))

        assert_is_gradient(objective, gradient, point[block], rng)


@pytest.mark.parametrize(
    ("name", "rank", "most"), [("ORL_64x64", 25, 0.125), ("YaleB_32x32", 49, 0.185)]
)
def test_the_papers_sets(data_folder, name, rank, most):
    faces = io.loadmat(data_folder / f"matrices/{name}.mat")["fea"]
    assert sparse_nmf(faces, rank).relative_error <= most


def uneven_set(seed):
    """Sparse, mostly blank, or of widely differing brightness; and a rank."""
    rng = np.random.default_rng(seed)
    images, pixels = rng.choice([60, 160, 300, 900]), rng.choice([100, 250])
    data = rng.random((images, 6)) ** 2 @ rng.random((6, pixels)) ** 3
    data += 0.05 * rng.random(data.shape)
    factors = [
        rng.random(data.shape) < rng.choice([0.01, 0.05]),
        rng.permutation(images)[:, None] < rng.choice([5, 30]),
        np.exp(rng.choice([1, 2, 4]) * rng.standard_normal((images, 1))),
        1 + rng.choice([15, 100]) * (rng.permutation(images)[:, None] < rng.integers(1, 4)),
    ]
    return data * factors[seed % 4], rng.integers(2, 26)


@pytest.mark.parametrize("seed", range(40))
def test_an_uneven_set_is_fitted_as_well_as_by_palm(seed):
    data, rank = uneven_set(seed)
    ours, palm = (sparse_nmf(data, rank, seed=seed, **each) for each in ({}, {"method": "palm"}))
    assert ours.relative_error <= 1.1 * palm.relative_error


@pytest.mark.parametrize("options", [{}, {"method": "stibpalm-sarah", "printed": True}])
def test_the_result_is_the_best_point_that_was_met(options):
    data, _ = uneven_set(3)
    basis = sparse_nmf(data[:150], 10, **options)
    lowest = np.sqrt(2 * basis.history.objective.min()) * data[:150].max()
    assert basis.relative_error <= 1.001 * lowest / np.linalg.norm(data[:150])


def test_numpy_integers_are_integers(data):
    ours = sparse_nmf(data, np.uint8(20), seed=np.int64(1), threads=np.int32(1))
    np.testing.assert_array_equal(ours.components, sparse_nmf(data, 20, seed=1).components)


def test_masks_count_in_a_list(data, rng):
    holes = rng.random(data.shape) < 0.05
    stack = np.ma.masked_array(np.where(holes, 9999, data), holes)
    listed, stacked = sparse_nmf(list(stack), 5), sparse_nmf(stack, 5)
    np.testing.assert_array_equal(listed.components, stacked.components)
    np.testing.assert_array_equal(listed.encode(tuple(stack)), stacked.encode(stack))
    np.testing.assert_allclose(listed.fill(list(stack)), data, atol=0.1)
    np.testing.assert_allclose(SparseNMF(5).fit(list(stack)).components_, listed.components, 1e-3)


@pytest.mark.parametrize("shape", [(4, 25), (10, 10), (2, 25, 2)])
def test_a_basis_refuses_images_of_another_layout(data, shape):
    images = data.reshape(-1, 25, 4)
    basis, model = sparse_nmf(images, 5), SparseNMF(5).fit(images)
    for use in basis.encode, basis.nearest, basis.fill, model.transform:
        with pytest.raises(InputError, match="have the shape"):
            use(data.reshape(-1, *shape))
    for same in data, images[..., None], images[:, None]:
        np.testing.assert_array_equal(basis.encode(same), basis.encode(images))


def test_a_black_image_is_like_no_known_one(data):
    with pytest.raises(InputError, match="image 1 is black"):
        sparse_nmf(data, 5).nearest([data[0], 0 * data[0]])


@pytest.mark.parametrize("view", [np.asfortranarray, lambda stack: stack[:, 1:-1, 1:-1]])
def test_a_cropped_or_transposed_stack_is_not_copied(rng, view, monkeypatch):
    monkeypatch.setattr(_matrix, "_CHUNK", 20_000)
    monkeypatch.setattr(_matrix, "_SMALL", 0)
    stack = view(rng.integers(0, 255, (12000, 22, 22), "u1"))
    tracemalloc.start()
    ours = sparse_nmf(stack, 3, epochs=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.7 * stack.size
    copied = sparse_nmf(np.ascontiguousarray(stack), 3, epochs=2)
    np.testing.assert_allclose(ours.components, copied.components, atol=1e-4)
