"""A file that is cut short, or has some bytes flipped, gives a result or one line."""

import struct
import zlib
from functools import cache

import files
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

from deblur import InputError, sparse_nmf
from deblur.io import (
    Form,
    about,
    check_output,
    formats,
    read_kernel,
    read_matrix,
    read_model,
    read_picture,
)
from deblur.restore.inputs import as_known


def open_picture(path):
    picture, target = read_picture(path, 4), path.with_name("out" + formats.true_suffix(path))
    with about(path):
        check_output(target, picture)
        files.write_picture(target, picture)


def open_kernel(path):
    with about(path):
        as_known(read_kernel(path)[0])


def open_matrix(path):
    data = read_matrix(path, Form(), path.parent / "out").data
    if max(data.shape) < 1000:
        with about(path):
            sparse_nmf(data, 1, epochs=1, threads=1)


OPENERS = {
    cache(files.pictures): open_picture,
    cache(files.kernels): open_kernel,
    cache(files.matrices): open_matrix,
    cache(files.models): read_model,
}
KINDS = [
    pytest.param(make, name, id=f"{make.__name__}-{name}") for make in OPENERS for name in make()
]


def damaged(data, flips, share):
    """Half of the flips are near the start, where the sizes are."""
    data = bytearray(data)
    for count, (place, bits) in enumerate(flips):
        data[place % min(len(data), len(data) if count % 2 else 400)] ^= bits
    return with_checksums(data[: round(share * len(data))])


def with_checksums(data):
    """Else no damage would get past a PNG's."""
    at = 8
    while (
        data.startswith(b"\x89PNG")
        and (end := at + 8 + int.from_bytes(data[at : at + 4])) < len(data) - 3
    ):
        struct.pack_into(">I", data, end, zlib.crc32(data[at + 4 : end]))
        at = end + 4
    return bytes(data)


@pytest.mark.parametrize(("make", "name"), KINDS)
def test_each_sample_opens(tmp_path, make, name):
    (path := tmp_path / f"a.{name}").write_bytes(make()[name])
    OPENERS[make](path)
    path.write_bytes(make()[name][:2])
    with pytest.raises(InputError):
        OPENERS[make](path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("make", "name"), KINDS)
@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    flips=st.lists(st.tuples(st.integers(0, 2**16), st.integers(1, 255)), max_size=4),
    share=st.just(1.0) | st.floats(0, 1),
)
def test_damage_gives_a_result_or_one_line(tmp_path, make, name, flips, share):
    (path := tmp_path / f"a.{name}").write_bytes(damaged(make()[name], flips, share))
    try:
        OPENERS[make](path)
    except InputError as error:
        message = str(error)
    else:
        return
    assert message.startswith(f"{path}: ")
    assert "; " in message
    assert "\n" not in message
