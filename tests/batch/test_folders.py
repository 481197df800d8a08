"""Folders: mirroring, failures, resuming, and other machines."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from helpers import blurred, shake, to_bytes
from PIL import Image
from skimage import data

from deblur import deblur, deblur_files, deconvolve, estimate_kernel
from deblur_cli import main
from deblur_cli._processes import Workers

PHOTO = to_bytes(blurred(data.coins()[:200, :200] / 255, shake(11))[0])
COMMAND = [sys.executable, "-m", "deblur_cli", "in", "-o", "out", "-k", "11", "--json"]
LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in/sub").mkdir(parents=True)


def add(*names):
    for name in names:
        Image.fromarray(PHOTO).save(Path("in", name), "PNG")


def files(folder):
    found = (p for p in Path(folder).rglob("*") if p.is_file() and p.name != ".deblur-record")
    return sorted(p.relative_to(folder).as_posix() for p in found)


def assert_all_whole(count):
    assert len(files("out")) == count
    expected = deblur(PHOTO, 11).image
    for name in files("out"):
        with Image.open(Path("out", name)) as image:
            np.testing.assert_array_equal(image, expected)


def test_a_tree_is_mirrored_and_a_bad_file_stops_nothing(capsys):
    add("a.png", "sub/b.png", "sub/b.jpg")
    Path("in/notes.txt").write_text("hello")
    Path("in/bad.png").write_text("hello")
    assert main(["in", "-o", "out", "-k", "11", "--jobs", "2"]) == 1
    told = capsys.readouterr()
    assert told.out.startswith("3 deblurred, 0 unchanged, 1 skipped, 1 failed")
    assert told.err.startswith(f"deblur: {Path('in/bad.png')}: it is not a picture")
    assert files("out") == ["a.png", "sub/b-2.png", "sub/b.png"]
    assert_all_whole(3)


@pytest.mark.parametrize("output", [None, "in/out"])
def test_a_second_run_skips_the_first_ones_outputs(output):
    add("a.png")
    with ThreadPoolExecutor(2) as pool:
        first = deblur_files("in", output, kernel_size=11, executor=pool)
    written = files("in")
    second = deblur_files("in", output, kernel_size=11)
    assert (
        first[0].output
        == second[0].output
        == Path("in/out/a.png" if output else "in/a_deblurred.png")
    )
    assert files("in") == written


def test_files_of_one_name_keep_their_folders():
    add("a.png", "sub/a.png")
    deblur_files(["in/a.png", "in/sub/a.png", "in/sub/../a.png"], "out", kernel_size=11)
    assert files("out") == ["a.png", "sub/a.png"]


def test_one_kernel_serves_a_set():
    add("a.png", "b.png")
    options = ["-k", "11", "--shared-kernel", "--save-kernel", "k.npy", "--amount", "1"]
    assert main(["in", "-o", "out", *options]) == 0
    kernel = np.load("k.npy")
    np.testing.assert_array_equal(kernel, estimate_kernel([PHOTO, PHOTO], 11))
    for name in "a.png", "b.png":
        with Image.open(Path("out", name)) as image:
            np.testing.assert_array_equal(image, deconvolve(PHOTO, kernel))


def test_a_dead_worker_costs_one_task():
    with Workers(1) as workers:
        futures = [workers.submit(abs, -1), workers.submit(os._exit, 1), workers.submit(abs, -3)]
        assert isinstance(futures[1].exception(), BrokenExecutor)
        assert (futures[0].result(), futures[2].result()) == (1, 3)


def test_a_dead_worker_is_reported():
    class Dying(Workers):
        def submit(self, function, job, task):
            work = (os._exit, 1) if job.source.name == "a.png" else (function, job, task)
            return super().submit(*work)

    add("a.png", "b.png")
    with Dying(1) as workers:
        dead, done = deblur_files("in", "out", kernel_size=11, executor=workers)
    assert (dead.status, done.status) == ("failed", "deblurred")
    assert "a.png: its worker died" in dead.message


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_resumes(name):
    add(*(f"{number}.png" for number in range(4)))
    with subprocess.Popen(
        [*COMMAND, "--jobs", "1"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        process.send_signal(getattr(signal, name))
        errors = process.communicate(timeout=60)[1]  # ends only once the workers have
    assert process.returncode in (130, -9)
    assert b"Traceback" not in errors
    for draft in Path("out").glob(".deblur-*.part"):  # a killed worker cannot remove its own
        draft.unlink()
    finished = len(files("out"))
    assert 0 < finished < 4
    statuses = [
        each.status for each in deblur_files("in", "out", kernel_size=11, skip_existing=True)
    ]
    assert statuses.count("skipped") == finished
    assert_all_whole(4)


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_survives_a_killed_worker():
    add(*(f"{number}.png" for number in range(6)))
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        command = [*COMMAND, "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            lines = [process.stdout.readline()]
            os.kill(cluster.workers[0].pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            assert len(files("out")) < 6
            lines += process.stdout.readlines()
    assert process.returncode == 0
    assert [json.loads(line)["status"] for line in lines] == ["deblurred"] * 6
    assert_all_whole(6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("lost", "said"), [("workers", "no worker came"), ("scheduler", "was lost")]
)
def test_a_run_ends_when_its_cluster_does(lost, said, monkeypatch, capsys):
    add("a.png", "b.png")
    monkeypatch.setattr("deblur_cli._cluster._PATIENCE", 2)
    with LocalCluster(n_workers=0, processes=False, **LOOPBACK) as cluster:
        if lost == "scheduler":
            monkeypatch.setattr("deblur_cli._cluster.Cluster._warn", lambda *_: cluster.close())
        assert main(["in", "-o", "out", "--scheduler", cluster.scheduler_address]) == 1
    lines = [line for line in capsys.readouterr().err.splitlines() if line.startswith("deblur: ")]
    assert len(lines) == 1 + (lost == "workers")
    assert (said in lines[-1], "--skip-existing" in lines[-1]) == (True, True)


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_that_cannot_open_the_task_is_told_to_install_deblur(monkeypatch, capsys):
    class Unknown:
        def __reduce__(self):
            return import_module, ("a_package_that_it_lacks",)

    add("a.png", "b.png")
    monkeypatch.setattr("deblur.batch.FileOptions.__reduce__", Unknown.__reduce__)
    with LocalCluster(n_workers=1, processes=False, **LOOPBACK) as cluster:
        assert main(["in", "-o", "out", "--scheduler", cluster.scheduler_address]) == 1
    assert "install this version" in capsys.readouterr().err


def test_a_file_of_several_pages_gets_the_kernel_that_the_whole_run_shares(tmp_path):
    (folder := tmp_path / "pages").mkdir()
    scenes = data.camera()[:200, 100:300], data.coins()[:200, :200], data.camera()[200:400, 200:400]
    first, *others = (
        Image.fromarray(to_bytes(blurred(each / 255, shake(11))[0])) for each in scenes
    )
    first.save(folder / "a.png")
    others[0].save(folder / "b.tif", save_all=True, append_images=others[1:])
    one, several = deblur_files(folder, tmp_path / "done", shared_kernel=True, kernel_size=15)
    assert one.status == "deblurred"
    assert (one.description, one.confidence) == (several.description, several.confidence)
