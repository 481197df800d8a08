"""The map that shares work among threads."""

import threading

import pytest

from deblur._threads import _quota, thread_map


def together(each, *jobs):
    return list(each(lambda job: job(), jobs))


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_maps_within_maps_keep_their_order_and_their_threads(threads):
    before, seen = threading.active_count(), set()

    def inner(pair):
        seen.add(threading.get_ident())
        return pair

    with thread_map(threads) as pool:
        found = list(pool(lambda i: list(pool(inner, [(i, j) for j in range(9)])), range(7)))
    assert found == [[(i, j) for j in range(9)] for i in range(7)]
    assert len(seen) <= threads
    assert threading.active_count() == before


def test_an_idle_thread_helps_with_an_inner_map():
    meeting = threading.Barrier(2, timeout=60)
    with thread_map(2) as pool:
        _, places = together(pool, int, lambda: together(pool, meeting.wait, meeting.wait))
    assert sorted(places) == [0, 1]


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_error_reaches_the_caller_and_leaves_no_thread(error):
    def work(i):
        if i == 3:
            raise error

    before = threading.active_count()
    with pytest.raises(error), thread_map(3) as pool:
        list(pool(lambda _: list(pool(work, range(50))), range(50)))
    assert threading.active_count() == before


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000"}, None),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        ({}, None),
    ],
)
def test_a_containers_quota_is_read(tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    assert _quota(tmp_path) == cores
