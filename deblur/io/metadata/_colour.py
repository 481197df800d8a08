"""Colour that is given by numbers (nclx, cICP, gAMA), and an ICC profile that says the same."""

import struct
from typing import NamedTuple

import numpy as np

from deblur._typing import Array

UNKNOWN, LINEAR, SRGB = 2, 8, 13
_D65 = 0.3127, 0.329
_PRIMARIES = {  # white, red, green and blue, by the codes of ITU-T H.273
    1: (*_D65, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06),
    4: (0.31, 0.316, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08),
    5: (*_D65, 0.64, 0.33, 0.29, 0.6, 0.15, 0.06),
    6: (*_D65, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07),
    7: (*_D65, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07),
    8: (0.31, 0.316, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049),
    9: (*_D65, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),
    11: (0.314, 0.351, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
    12: (*_D65, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
    22: (*_D65, 0.63, 0.34, 0.295, 0.605, 0.155, 0.077),
}
_VIDEO = 1 / 0.45, 0.099, 4.5, 0.081
_CURVES = {  # a power, its offset, and the slope and the end of the straight part
    **dict.fromkeys([1, 6, 11, 14, 15], _VIDEO),  # 11 differs only below black and above white
    4: (2.2, 0, 1, 0),
    5: (2.8, 0, 1, 0),
    7: (1 / 0.45, 0.1115, 4, 0.0912),
    LINEAR: (1, 0, 1, 0),
    SRGB: (2.4, 0.055, 12.92, 0.04045),
}
_D50 = np.array([0.9642, 1, 0.8249])
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


class Colour(NamedTuple):
    """Codes of H.273. PNG and JPEG XL may give a plain power and any chromaticities instead."""

    primaries: int = UNKNOWN
    transfer: int = UNKNOWN
    gamma: float | None = None  # light is a value raised to this
    chromaticities: tuple[float, ...] | None = None

    @property
    def coded(self) -> bool:
        return self.gamma is None and self.chromaticities is None

    @property
    def is_default(self) -> bool:
        """Whether a file that says nothing is taken for this."""
        return self.coded and self.primaries in (1, UNKNOWN) and self.transfer in (SRGB, UNKNOWN)

    @property
    def xy(self) -> tuple[float, ...] | None:
        return self.chromaticities or _PRIMARIES.get(
            1 if self.primaries == UNKNOWN else self.primaries
        )

    @property
    def plain(self) -> "Colour":
        """The same, with one code for all the video curves, and a gamma for those that are one."""
        curve = _CURVES.get(self.transfer)
        if curve is None or self.transfer in (LINEAR, SRGB, 7):
            return self
        return (
            self._replace(transfer=1)
            if curve[1]
            else self._replace(transfer=UNKNOWN, gamma=curve[0])
        )

    def profile(self, *, grey: bool) -> bytes | None:
        """None where a matrix and a curve cannot say it, as for HDR."""
        curve = _CURVES.get(SRGB if self.transfer == UNKNOWN else self.transfer)
        curve = (self.gamma, 0, 1, 0) if self.gamma else curve
        if curve is None or self.xy is None:
            return None
        power, offset, slope, end = curve
        values = np.linspace(0, 1, 1024)
        light = np.where(values < end, values / slope, ((values + offset) / (1 + offset)) ** power)
        table = (
            b"curv" + struct.pack(">II", 0, 1024) + np.rint(light * 65535).astype(">u2").tobytes()
        )
        name = b"Made from the picture's own numbers\0"
        tags = {b"desc": b"desc" + struct.pack(">II", 0, len(name)) + name + bytes(78)}
        tags |= {b"cprt": b"text" + bytes(4) + b"No copyright\0", b"wtpt": _xyz(_D50)}
        if grey:
            return _profile(b"GRAY", tags | {b"kTRC": table})
        try:
            columns = _matrix(self.xy).T
        except np.linalg.LinAlgError:
            return None
        for letter, column in zip((b"r", b"g", b"b"), columns, strict=True):
            tags |= {letter + b"XYZ": _xyz(column), letter + b"TRC": table}
        return _profile(b"RGB ", tags)


def _matrix(xy: tuple[float, ...]) -> Array:
    """From linear RGB to XYZ under D50."""
    x, y = np.reshape(xy, (4, 2)).T
    white, *primaries = np.column_stack([x, y, 1 - x - y])
    white, matrix = white / max(white[1], 1e-9), np.transpose(primaries)
    adapted = np.linalg.solve(
        _BRADFORD, (_BRADFORD @ _D50 / (_BRADFORD @ white + 1e-12))[:, None] * _BRADFORD
    )
    return np.asarray(adapted @ (matrix * np.linalg.solve(matrix, white)))


def _xyz(values: Array) -> bytes:
    return (
        b"XYZ " + bytes(4) + struct.pack(">3i", *(round(65536 * n) for n in values.clip(-99, 99)))
    )


def _profile(space: bytes, tags: dict[bytes, bytes]) -> bytes:
    """Of version 2.1, for a display."""
    index, body, start = struct.pack(">I", len(tags)), b"", 132 + 12 * len(tags)
    for name, data in tags.items():
        index += struct.pack(">4sII", name, start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    date = struct.pack(">6H", 2000, 1, 1, 0, 0, 0)
    head = struct.pack(">I4xI", start + len(body), 0x02100000) + b"mntr" + space + b"XYZ " + date
    return (head + b"acsp").ljust(68, b"\0") + _xyz(_D50)[8:].ljust(60, b"\0") + index + body
