"""An IPTC record, which most formats keep as one of Photoshop's resource blocks."""

import re

_BLOCK = b"8BIM\4\4\0\0"


def with_record(blocks: bytes, record: bytes | None) -> bytes:
    """The blocks, with the record as one more if they have none."""
    if not record or _BLOCK in blocks:
        return blocks
    head = blocks + bytes(len(blocks) % 2) + _BLOCK + len(record).to_bytes(4)
    return head + record + bytes(len(record) % 2)


def record_in(blocks: bytes) -> bytes | None:
    found = re.search(re.escape(_BLOCK) + b"(.{4})", blocks, re.DOTALL)
    return blocks[found.end() :][: int.from_bytes(found[1])] if found else None
