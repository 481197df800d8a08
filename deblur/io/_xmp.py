"""XMP, edited as text so that what we do not know stays as it is."""

import hashlib
import re

GAIN_MAP = rb"hdrgm:\w+|HDRGainMap:\w+"
FILM = rb"G?Camera:(?:MotionPhoto|MicroVideo)\w*|G?Container:Directory"
_GUID = rb"xmpNote:HasExtendedXMP"
_STUB = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description rdf:about="" xmlns:xmpNote="http://ns.adobe.com/xmp/note/" '
    b'xmpNote:HasExtendedXMP="%s"/></rdf:RDF></x:xmpmeta>'
)


def upright(xmp: bytes) -> bytes:
    return re.sub(rb"""(tiff:Orientation(?:=["']|>))\d""", rb"\g<1>1", xmp)


def without(xmp: bytes, names: bytes) -> bytes:
    """With no property whose name matches, be it an attribute or an element."""
    xmp = re.sub(rb"""\s(?:%s)\s*=\s*("[^"]*"|'[^']*')""" % names, b"", xmp)
    return re.sub(rb"<(%s)\b[^>]*?(?:/>|>.*?</\1>)" % names, b"", xmp, flags=re.DOTALL)


def without_gain_map(xmp: bytes) -> bytes:
    """Nor its line in the list of what follows the picture."""
    return re.sub(
        rb"<rdf:li\b.*?</rdf:li>",
        lambda item: b"" if re.search(rb"""Semantic(=["']|>)GainMap""", item[0]) else item[0],
        without(xmp, GAIN_MAP),
        flags=re.DOTALL,
    )


def merged(xmp: bytes | None, extension: bytes) -> bytes:
    """One packet, from the two that JPEG's small segments call for."""
    more = re.search(rb"<rdf:RDF\b[^>]*>(.*)</rdf:RDF>", extension, re.DOTALL)
    if not (xmp and more and b"</rdf:RDF>" in xmp):
        return extension
    return without(xmp, _GUID).replace(b"</rdf:RDF>", more[1] + b"</rdf:RDF>", 1)


def guid_of(extension: bytes, xmp: bytes | None = None) -> bytes:
    """The name by which a packet knows its extension."""
    named = re.search(_GUID + rb"""(?:=["']|>)(\w{32})""", xmp or b"")
    return (
        named[1]
        if named
        else hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()
    )


def stub_for(extension: bytes) -> bytes:
    return _STUB % guid_of(extension)
