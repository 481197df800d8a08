"""The nested boxes that AVIF, HEIC, JPEG XL and JPEG 2000 files are made of (ISO 14496-12)."""

import io
from collections.abc import Iterator

from deblur.io.metadata import Colour, xmp
from deblur.io.picture import Picture


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The name and the body of each."""
    return ((name, data[body:end]) for name, _, body, end in spans(data))


def spans(data: bytes) -> Iterator[tuple[bytes, int, int, int]]:
    """The name of each, and where it starts, where its body does, and where it ends."""
    at = 0
    while at + 8 <= len(data):
        size, head = int.from_bytes(data[at : at + 4]) or len(data) - at, 8
        if size == 1:
            size, head = int.from_bytes(data[at + 8 : at + 16]), 16
        yield data[at + 4 : at + 8], at, at + head, at + size
        at += max(size, head)


def box(name: bytes, *pieces: bytes) -> bytes:
    return (8 + sum(map(len, pieces))).to_bytes(4) + name + b"".join(pieces)


class _Fields(io.BytesIO):
    """The body of a box that starts with a version and flags."""

    def __init__(self, body: bytes) -> None:
        super().__init__(body)
        self.version, self.flags = self.number(1), self.number(3)

    def number(self, size: int) -> int:
        if len(data := self.read(size)) < size:
            raise EOFError("a box ends early")
        return int.from_bytes(data)


class Container:
    """The items of an AVIF or HEIC file: pictures, tiles and metadata, each known by a number."""

    def __init__(self, data: bytes) -> None:
        self._data, self.top = data, dict(boxes(data))
        self.meta = dict(boxes(self.top[b"meta"][4:]))
        self.primary = int.from_bytes(self.meta[b"pitm"][4:])
        self.kinds = dict(self._kinds())
        self.links = list(self._links())
        inner = dict(boxes(self.meta[b"iprp"]))
        self.properties = list(boxes(inner[b"ipco"]))
        self.uses = dict(self._uses(_Fields(inner[b"ipma"])))
        self._extents = dict(self._locations(_Fields(self.meta[b"iloc"])))

    def content(self, item: int) -> bytes:
        return b"".join(
            source[at : at + size if size else None] for source, at, size in self._extents[item]
        )

    def properties_of(self, item: int) -> list[tuple[bytes, bytes]]:
        return [self.properties[n - 1] for n, _ in self.uses.get(item, []) if n]

    def describe(self, picture: Picture) -> None:
        """Set the picture's colour, and name what the file holds besides it and its tags."""
        for name, body in self.properties_of(self.primary):
            if name == b"colr" and body.startswith(b"nclx"):
                picture.colour = Colour(body[5], body[7])
            elif name in (b"clli", b"mdcv"):
                picture.leave("its HDR brightness data")
        served = {item for name, _, targets in self.links if name == b"dimg" for item in targets}
        served |= {item for name, item, _ in self.links if name == b"thmb"} | {self.primary}
        for item, kind in self.kinds.items():
            role = dict(self.properties_of(item)).get(b"auxC", b"")
            if kind == b"tmap" or b"gainmap" in role:
                picture.leave("its HDR gain map")
                picture.xmp = picture.xmp and xmp.without_gain_map(picture.xmp)
            elif not (
                item in served
                or kind in (b"Exif", b"mime")
                or b"alpha" in role
                or b"auxid:1" in role
            ):
                picture.leave("its depth map or matte" if role else "its further pictures or data")
        if self.top.keys() & {b"moov", b"mpvd"}:
            picture.leave("its film")

    def _kinds(self) -> Iterator[tuple[int, bytes]]:
        fields = _Fields(self.meta[b"iinf"])
        fields.number(4 if fields.version else 2)
        for _, body in boxes(fields.read()):
            entry = _Fields(body)
            item, _ = entry.number(4 if entry.version > 2 else 2), entry.number(2)
            yield item, entry.read(4)

    def _links(self) -> Iterator[tuple[bytes, int, list[int]]]:
        fields = _Fields(self.meta.get(b"iref", bytes(4)))
        size = 4 if fields.version else 2
        for name, body in boxes(fields.read()):
            link = _Fields(bytes(4) + body)
            yield name, link.number(size), [link.number(size) for _ in range(link.number(2))]

    def _uses(self, fields: _Fields) -> Iterator[tuple[int, list[tuple[int, int]]]]:
        """For each item, the numbers of its properties, and whether each is essential."""
        size = 1 + fields.flags % 2
        for _ in range(fields.number(4)):
            item = fields.number(4 if fields.version else 2)
            uses = (
                divmod(fields.number(size), 2 ** (8 * size - 1)) for _ in range(fields.number(1))
            )
            yield item, [(number, essential) for essential, number in uses]

    def _locations(self, fields: _Fields) -> Iterator[tuple[int, list[tuple[bytes, int, int]]]]:
        (offset, length), (base, index) = (divmod(fields.number(1), 16) for _ in range(2))
        wide, index = 4 if fields.version > 1 else 2, index if fields.version else 0
        for _ in range(fields.number(wide)):
            item, inside = fields.number(wide), fields.number(2 if fields.version else 0) % 16
            source, _, start = (
                self.meta.get(b"idat", b"") if inside else self._data,
                fields.number(2),
                fields.number(base),
            )
            extents = [
                [fields.number(n) for n in (index, offset, length)] for _ in range(fields.number(2))
            ]
            yield item, [(source, start + at, size) for _, at, size in extents]
