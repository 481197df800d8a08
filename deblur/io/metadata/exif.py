"""EXIF as bytes. It is a small TIFF file, and a maker's note may point anywhere in it.

So it is never rewritten: the orientation and the size are patched where they stand.
"""

import contextlib
import struct
from collections.abc import Iterator, Mapping
from mmap import mmap
from typing import NamedTuple

ORIENTATION, EXIF, GPS, _INTEROP, _MAKER_NOTE = 274, 34665, 34853, 40965, 37500
DESCRIPTIVE = {269, 270, 271, 272, 305, 306, 315, 316, 18246, 18249, 33432, *range(40091, 40096)}
"""The tags of the first directory that tell of the picture, and not of how it is stored."""
_SIZES = dict(
    zip(range(1, 19), [1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8], strict=True)
)
_SIDES = {256: 1, 257: 0, 40962: 1, 40963: 0}  # and which of (rows, columns) each holds
_SELF_CONTAINED = b"Nikon\0\2", b"FUJIFILM", b"Apple iOS", b"OLYMPUS\0", b"OM SYSTEM"
_ROOM = 60_000  # EXIF must fit one of JPEG's segments


class Entry(NamedTuple):
    kind: int
    length: int
    data: bytes
    at: int = 0  # where the data stands


class Tags:
    """Reads the directories of a TIFF structure. What is damaged in them is passed over."""

    def __init__(self, data: bytes | mmap) -> None:
        self._data, self.order = data, "<" if data[:2] == b"II" else ">"
        self._word = "Q" if b"+" in data[2:4] else "I"
        self.first: dict[int, Entry] = {}
        with contextlib.suppress(struct.error):
            (self._start,) = self._numbers(self._word, struct.calcsize(self._word))
            self.first = self.directory(self._start)

    def second(self) -> tuple[int, dict[int, Entry]]:
        """In EXIF, where the link to the thumbnail's directory stands, and that directory."""
        with contextlib.suppress(struct.error):
            if self.first and self._word == "I":
                link = self._start + 2 + 12 * self._numbers("H", self._start)[0]
                (at,) = self._numbers("I", link)
                return link, self.directory(at) if at else {}
        return 0, {}

    def directory(self, at: int) -> dict[int, Entry]:
        entries, word = {}, struct.calcsize(self._word)
        with contextlib.suppress(struct.error, OverflowError):
            (count,) = self._numbers("Q" if word == 8 else "H", at)
            for index in range(min(count, 4096)):
                here = at + (8 if word == 8 else 2) + index * (4 + 2 * word)
                tag, kind, length, offset = self._numbers("HH" + 2 * self._word, here)
                size = length * _SIZES.get(kind, 1)
                offset = offset if size > word else here + 4 + word
                if offset + size <= len(self._data):
                    entries[tag] = Entry(kind, length, self._data[offset : offset + size], offset)
        return entries

    def values(self, entry: Entry | None) -> tuple[int, ...]:
        """Those of an entry of whole numbers. A fraction is two of them."""
        code = {3: "H", 4: "I", 5: "I", 13: "I", 16: "Q", 18: "Q"}.get(entry.kind if entry else 0)
        if entry is None or code is None:
            return ()
        return struct.unpack(
            f"{self.order}{len(entry.data) // struct.calcsize(code)}{code}", entry.data
        )

    def reals(self, entry: Entry | None) -> list[float]:
        """The same, with each fraction as one number."""
        values = self.values(entry)
        if entry and entry.kind == 5:
            return [
                above / (below or 1) for above, below in zip(values[::2], values[1::2], strict=True)
            ]
        return list(values)

    def under(self, entries: Mapping[int, Entry], tag: int) -> Iterator[dict[int, Entry]]:
        """The directories that a tag points at."""
        return map(self.directory, self.values(entries.get(tag))[:16])

    def _numbers(self, codes: str, at: int) -> tuple[int, ...]:
        return struct.unpack_from(self.order + codes, self._data, at)


def orientation_of(exif: bytes) -> int | None:
    tags = Tags(exif)
    return next(iter(tags.values(tags.first.get(ORIENTATION))), None)


def dpi_of(exif: bytes) -> tuple[float, float] | None:
    tags = Tags(exif)
    across, down, unit = (tags.values(tags.first.get(tag)) for tag in (282, 283, 296))
    if len(across + down) != 4 or 0 in across + down or unit == (1,):
        return None
    inch = 2.54 if unit == (3,) else 1
    return inch * across[0] / across[1], inch * down[0] / down[1]


def upright(exif: bytes, shape: tuple[int, ...]) -> bytes:
    """For pixels of that shape, which have been turned upright."""
    tags, patched = Tags(exif), bytearray(exif)
    wanted = {ORIENTATION: 1} | {tag: shape[axis] for tag, axis in _SIDES.items()}
    for entries in tags.first, *tags.under(tags.first, EXIF):
        patch(patched, tags, entries, wanted)
    return bytes(patched)


def patch(
    exif: bytearray, tags: Tags, entries: Mapping[int, Entry], wanted: Mapping[int, int]
) -> None:
    """Set those of a directory's entries that hold one whole number."""
    for tag in wanted.keys() & entries.keys():
        kind, length, _, at = entries[tag]
        if length == 1 and (kind == 4 or (kind == 3 and wanted[tag] < 2**16)):
            struct.pack_into(tags.order + "HI"[kind - 3], exif, at, wanted[tag])


def extract(tags: Tags, notes: list[str]) -> bytes | None:
    """The EXIF that is spread through a TIFF file, gathered. Its values keep their bytes."""
    first = {tag: entry for tag, entry in tags.first.items() if tag in DESCRIPTIVE}
    exif, gps = (next(tags.under(tags.first, tag), {}) for tag in (EXIF, GPS))
    out = bytearray(b"II*\0\0\0\0\0" if tags.order == "<" else b"MM\0*\0\0\0\0")
    if (note := exif.get(_MAKER_NOTE)) and not note.data.startswith(_SELF_CONTAINED):
        if len(out) <= note.at < _ROOM:
            out += bytes(note.at - len(out))
        elif len(note.data) > 4:
            notes.append("its maker's note had to move, and some programs may misread it")

    def append_directory(entries: dict[int, Entry]) -> Entry:
        """Write the values, the maker's note first, and then their directory."""
        rows = {}
        for tag in sorted(entries, key=lambda tag: tag != _MAKER_NOTE):
            kind, length, data, _ = entries[tag]
            value = data if len(data) <= 4 else struct.pack(tags.order + "I", len(out))
            out.extend(data + bytes((len(out) + len(data)) % 2) if len(data) > 4 else b"")
            rows[tag] = struct.pack(tags.order + "HHI4s", tag, kind, length, value)
        pointer = Entry(4, 1, struct.pack(tags.order + "I", len(out)))
        out.extend(struct.pack(tags.order + "H", len(rows)))
        out.extend(b"".join(rows[tag] for tag in sorted(rows)) + bytes(4))
        return pointer

    interop = next(tags.under(exif, _INTEROP), {})
    exif.pop(_INTEROP, None)
    if exif:
        pointer = append_directory(exif | ({_INTEROP: Entry(4, 1, bytes(4))} if interop else {}))
        first[EXIF] = pointer
        if interop:
            at = Tags(bytes(out)).directory(tags.values(pointer)[0])[_INTEROP].at
            out[at : at + 4] = append_directory(interop).data
    if gps:
        first[GPS] = append_directory(gps)
    if not first:
        return None
    out[4:8] = append_directory(first).data
    return bytes(out)
