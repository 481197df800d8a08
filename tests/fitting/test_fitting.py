"""The fitted models match the code, and the command that fits them is sound."""

import json
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import assert_is_gradient, blurred, psnr, scene, shake, to_bytes
from PIL import Image
from scipy import ndimage
from scipy.special import expit
from skimage import data

from deblur import deblur
from deblur.restore.arrays import kernels
from deblur.restore.check import judge
from deblur.restore.estimate.varying import RegionFeatures
from deblur.restore.fitted import MODELS, MODELS_PATH, SETTINGS_PATH, as_rows, flatten
from fitting import corpus, late, learning, measuring, metrics, probe, tuning, writing
from fitting.sources import MANIFEST, Source, sources
from fitting.store import Store

REFIT = "the features have changed, so run `python -m fitting`"


def test_every_model_was_fitted_on_the_features_that_it_is_given():
    given = {name: [key for key, _ in flatten(each)] for name, each in probe.features().items()}
    assert given == {name: model.names for name, model in MODELS.items()}, REFIT


def test_the_features_have_the_values_that_they_had_at_the_fit():
    stored = json.loads(MODELS_PATH.read_text("utf-8"))["probe"]
    assert probe.values() == pytest.approx(stored, abs=0.01), REFIT


def rows_of(values):
    return [RegionFeatures(row) for row in values]


def test_the_fits_recover_the_weights_that_made_their_data(rng):
    weights, rows = np.array([0.5, 2, -1]), rng.choice([-1.0, 0, 1], (900, 3))
    for loss in (
        learning.squares(rows @ weights),
        learning.logistic(expit(rows @ weights)),
        learning.ranking(np.arange(900) // 5, 0.1 * rows @ weights, 0.1),
    ):
        assert_is_gradient(lambda x, f=loss: f(x)[0], loss(rows[:, 0])[1], rows[:, 0], rng)
        model = learning.learn(rows_of(rows), loss, ridge=1e-9)
        np.testing.assert_allclose(model.weights, weights, atol=1e-2)


def test_trees_fit_what_no_line_can_and_are_stored_whole(rng, tmp_path, monkeypatch):
    rows = rng.normal(size=(800, 2))
    wanted = 1.0 * (np.abs(rows[:, 0]) > 1) * (rows[:, 1] > 0)
    model = learning.learn(rows_of(rows), learning.squares(wanted), ridge=1, trees=150, rate=0.3)
    assert np.abs(model.predict(rows) - wanted).mean() < 0.05

    (path := tmp_path / "models.json").write_text('{"models": {}}')
    monkeypatch.setattr(writing, "MODELS_PATH", path)
    monkeypatch.setattr(writing, "MODELS", kept := {})
    writing.write_model("new", model)
    opened = type(model).from_json(json.loads(path.read_text())["models"]["new"])
    np.testing.assert_array_equal(opened.predict(rows), kept["new"].predict(rows))
    assert np.abs(opened.predict(rows) - model.predict(rows)).mean() < 1e-3


def test_the_amount_is_the_one_that_gains_most(rng):
    best = rng.choice([0.3, 0.8], 600)
    curves = 4 * (1 - np.square(metrics.AMOUNTS / best[:, None] - 1))
    features = rows_of(best)
    contests = [
        [SimpleNamespace(features=x, merits=metrics.Merits(y, 0))]
        for x, y in zip(features, curves, strict=True)
    ]
    found = late.OVERSHOOT * expit(late.amount(contests).predict(as_rows(features)))
    np.testing.assert_allclose(found, best, atol=0.03)


def test_gains_are_those_of_the_blended_pictures_and_forgive_a_shift():
    image, sharp = blurred(scene(side=240), np.full((9, 9), 1 / 81))
    result = ndimage.gaussian_filter(sharp, 0.8)
    inner = np.s_[19:-19, 19:-19]
    errors = [psnr((image + a * (result - image))[inner], sharp[inner]) for a in metrics.AMOUNTS]
    for shift in 0, 3:
        found = metrics.merits(*map(to_bytes, (image, result, np.roll(sharp, shift, 0)))).gains
        np.testing.assert_allclose(found, np.subtract(errors, errors[0]), atol=0.2)


def test_a_faint_ghost_costs_the_eye_more_than_psnr_says():
    sharp = np.pad(np.full((60, 60), 0.9), 90, constant_values=0.1)
    image = ndimage.gaussian_filter(sharp, 3)
    ghosted = sharp + sum(0.04 * (np.roll(sharp, step, 1) - 0.1) for step in (-75, 75))
    clean, haunted = (metrics.merits(*map(to_bytes, (image, x, sharp))) for x in (sharp, ghosted))
    assert haunted.gains[7] > 3
    assert clean.ghosts[7] < 0.01 < 0.5 < haunted.ghosts[7]


def test_the_true_kernel_has_the_best_quality_at_any_scale():
    true = shake(21).astype(np.float32)
    assert metrics.quality(true, 1, true) == pytest.approx(2, abs=1e-3)
    assert metrics.quality(kernels.magnify(true, 2), 2, true) > 1.8
    assert metrics.quality(true[::-1].copy(), 1, true) < 1.4


def test_the_manifest_keeps_scenes_aside():
    pictures = [each for entry in MANIFEST["packages"].values() for each in entry["pictures"]]
    assert 0.2 < np.mean([Source(**each).held_out for each in pictures]) < 0.3


def test_only_the_named_files_of_a_commit_are_fetched_and_a_quarter_is_kept_aside(
    tmp_path, monkeypatch
):
    (remote := tmp_path / "github/owner/name").mkdir(parents=True)
    for name in [*(f"a{n}.png" for n in range(9)), "b.png"]:
        (remote / name).write_text(name)
    git = ["git", "-C", remote, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for words in ["init"], ["add", "."], ["commit", "-m", "Add pictures"], ["rev-parse", "HEAD"]:
        commit = subprocess.run([*git, *words], check=True, capture_output=True, text=True).stdout
    rewriting = 1, f"url.{(tmp_path / 'github').as_uri()}.insteadOf", "https://github.com"
    for name, value in zip(("COUNT", "KEY_0", "VALUE_0"), rewriting, strict=True):
        monkeypatch.setenv(f"GIT_CONFIG_{name}", str(value))
    entry = {"commit": commit.strip(), "reduced": ["a*.png"], "without": ["a3.png"]}
    monkeypatch.setitem(MANIFEST, "packages", {})
    monkeypatch.setitem(MANIFEST, "repositories", {"owner/name": entry})
    found = sources(tmp_path / "sources")
    assert [each.path.read_text() for each in found if each.held_out] == ["a0.png", "a5.png"]
    assert (len(found), (tmp_path / "sources/owner/name/b.png").exists()) == (8, False)


@pytest.fixture
def own_sources(tmp_path, monkeypatch):
    Image.fromarray(data.astronaut()).save(tmp_path / "scene.png")
    monkeypatch.setattr(corpus, "_SIZES", {(0.05, 0.06): 1})
    both = [Source(tmp_path / "scene.png", 1, kind=kind) for kind in ("packaged", "reduced")]
    monkeypatch.setattr(measuring, "sources", lambda _: both)
    return measuring.sources(None)


@pytest.mark.parametrize("group", MANIFEST["cases"])
def test_a_case_depends_only_on_its_name(own_sources, group):
    cases = [corpus.make((group, n), own_sources) for n in (*range(12), 0)]
    assert cases[0].blurred == cases[-1].blurred
    assert len({each.blurred for each in cases}) > (4 if group == "retouched" else 11)
    for each in cases:
        assert (each.label.kernel is not None) == (group in ("blurred", "small", "soft", "mild"))
        assert each.original().shape == each.picture().shape[:2]


def test_what_is_measured_for_the_fit_is_what_a_user_gets(own_sources, tmp_path):
    store, name = Store(tmp_path), ("blurred", 5)
    steps = measuring.cases, measuring.looks, measuring.candidates, measuring.finalists
    for step in steps:
        (tmp_path / step.__name__).mkdir()
        store._measure(step, name)
    case, best = store.read(measuring.cases, name), late.best_of(measuring.outcomes(store, name))
    result = deblur(case.picture(), case.label.size, threads=1)
    judged = judge(
        measuring.width_of(store, name), best.finalist, best.features.change, bool(case.label.size)
    )
    assert judged.confidence == pytest.approx(result.confidence, abs=0.01)
    best = max(store.read(measuring.candidates, name).merits)
    assert best - 0.26 < tuning.merit("compact", {}, store, name) < best + 0.01
    assert tuning.merit("deconvolve", {}, store, name) > 0


def test_tuning_rewrites_one_table_and_nothing_else(tmp_path):
    before, path = SETTINGS_PATH.read_text("utf-8"), tmp_path / "settings.toml"
    path.write_text(before, "utf-8")
    writing.rewrite(path, "trajectory", {"kept": 1.23456})
    changed = set(path.read_text("utf-8").splitlines()) - set(before.splitlines())
    assert [line.partition("#")[:2] for line in changed] == [("kept = 1.235  ", "#")]
