"""A child can use the library, whatever another thread of its parent was doing at the fork."""

import multiprocessing
import os
import subprocess
import sys
import threading

import files
import numpy as np
import pytest

from deblur import deconvolve
from deblur._forks import cached_property, without_forks
from deblur.io import read_picture

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*fork"),
]


def status_of_child(work):
    (child := multiprocessing.get_context("fork").Process(target=work)).start()
    child.join(60)
    status = child.exitcode
    child.kill()
    return status


def test_a_fork_waits_for_a_thread_that_holds_a_lock():
    lock, inside = threading.Lock(), threading.Event()

    def hold():
        with without_forks(), lock:
            inside.set()
            threading.Event().wait(0.2)

    threading.Thread(target=hold).start()
    inside.wait()
    assert status_of_child(lambda: sys.exit(lock.locked())) == 0


def test_a_cached_property_holds_no_lock():
    class Slow:
        @cached_property
        def value(self):
            return meeting.wait()

    meeting, first = threading.Barrier(2, timeout=60), Slow()
    threading.Thread(target=lambda: Slow().value).start()
    assert first.value == first.value


def test_a_child_works_beside_a_busy_thread(tmp_path):
    def work(again=False):
        while deconvolve(read_picture(path).pages[0], np.eye(3), threads=1).size and again:
            again = not stop.is_set()

    (path := tmp_path / "a.tif").write_bytes(files.by_pillow("TIFF"))
    stop = threading.Event()
    (thread := threading.Thread(target=work, args=[True])).start()
    statuses = {status_of_child(work) for _ in range(20)}
    stop.set()
    thread.join()
    assert statuses == {0}


def test_a_child_develops_a_raw_file_after_its_parent_has(tmp_path):
    (tmp_path / "a.dng").write_bytes(files.dng(rows=600, cols=800))
    script = (
        "import multiprocessing, pathlib; from deblur.io import read_picture as read; "
        "read(path := pathlib.Path('a.dng')); pool = multiprocessing.get_context('fork').Pool(1); "
        "print(pool.apply_async(read, [path]).get(60).pages[0].shape)"
    )
    environment = os.environ | {"OMP_NUM_THREADS": "2"}
    said = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert said.strip() == b"(600, 800, 3)"
