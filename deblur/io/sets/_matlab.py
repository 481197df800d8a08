"""Checking a MATLAB file's structure. SciPy trusts its type codes, and crashes on a wrong one."""

import math
import struct
import zlib
from collections.abc import Iterator

_HEADER = 128  # bytes
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS_OR_TEXT = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINERS, _OPAQUE, _SPARSE, _COMPLEX = (1, 2, 3), (16, 17), 5, 0x800  # an array's flags


def check_structure(data: bytes) -> None:
    """Raise a ValueError if it is damaged. Version 4 has no such codes."""
    if 0 in data[:4]:
        return
    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    for kind, body in _elements(memoryview(data)[_HEADER:], order, padded=False):
        if kind == _COMPRESSED:
            kind, body = next(_elements(memoryview(zlib.decompress(body)), order))
        if kind == _MATRIX:
            _check_array(body, order)


def _check_array(body: memoryview, order: str) -> None:
    if not (parts := list(_elements(body, order))):
        return
    flags, _ = struct.unpack(order + "II", parts[0][1])
    kind, kinds = flags % 256, {kind for kind, _ in parts}
    if kind in _CONTAINERS + _OPAQUE:
        sides = () if kind in _OPAQUE else struct.iter_unpack(order + "I", parts[1][1])
        sound = kinds <= {*_NUMBERS_OR_TEXT, _MATRIX} and math.prod(n for (n,) in sides) <= len(
            body
        )
    else:  # flags, sides and a name, and then the values
        count = 3 + (3 if kind == _SPARSE else 1) + bool(flags & _COMPLEX)
        sound = kinds <= _NUMBERS_OR_TEXT and len(parts) == count and len(parts[1][1]) >= 8
    if not sound:
        raise ValueError("an array's parts are not those of its class")
    for kind, inner in parts:
        if kind == _MATRIX:
            _check_array(inner, order)


def _elements(
    data: memoryview, order: str, *, padded: bool = True
) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # a small one, whose size and data share its tag
            yield kind % 2**16, data[at + 4 : at + 4 + min(4, kind >> 16)]
            size = 0
        elif at + 8 + size > len(data):
            raise ValueError("an array ends early")
        else:
            yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + -size % 8 * padded
