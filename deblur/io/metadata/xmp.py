"""XMP, edited as text so that what we do not know stays as it is."""

import hashlib
import re
from collections.abc import Callable, Mapping

GAIN_MAP = rb"hdrgm:\w+|HDRGainMap:\w+"
FILM = rb"G?Camera:(?:MotionPhoto|MicroVideo)\w*|G?Container:Directory"
_GUID = rb"xmpNote:HasExtendedXMP"
_STUB = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description rdf:about="" xmlns:xmpNote="http://ns.adobe.com/xmp/note/" '
    b'xmpNote:HasExtendedXMP="%s"/></rdf:RDF></x:xmpmeta>'
)
_ORIENTATION = b"tiff:Orientation"
_VALUE = rb"""([<\s]%s(?:\s*=\s*["']|>))([^"'<]*)"""  # of an attribute, or of an element
_ELEMENT = rb"<(%s)\b[^>]*?(?:/>|>.*?</\1>)"


def prefix_of(xmp: bytes, namespace: bytes) -> bytes:
    """That which the packet gives a namespace that ends so."""
    found = re.search(rb"""xmlns:([\w-]+)\s*=\s*["'][^"']*%s["']""" % re.escape(namespace), xmp)
    return found[1] if found else b"undeclared"


def value_of(xmp: bytes, name: bytes) -> bytes | None:
    found = re.search(_VALUE % name, xmp)
    return found[2].strip() if found else None


def with_each_value(xmp: bytes, name: bytes, change: Callable[[bytes], bytes]) -> bytes:
    return re.sub(_VALUE % name, lambda found: found[1] + change(found[2]), xmp)


def with_values(xmp: bytes, values: Mapping[bytes, bytes]) -> bytes:
    for name, value in values.items():
        xmp = re.sub(_VALUE % name, rb"\g<1>" + value, xmp)
    return xmp


def with_elements(xmp: bytes, names: bytes, change: Callable[[bytes], bytes]) -> bytes:
    return re.sub(_ELEMENT % names, lambda found: change(found[0]), xmp, flags=re.DOTALL)


def orientation_of(xmp: bytes) -> int | None:
    value = value_of(xmp, _ORIENTATION) or b""
    return int(value) if len(value) == 1 and value.isdigit() else None


def upright(xmp: bytes) -> bytes:
    return with_values(xmp, {_ORIENTATION: b"1"})


def set_size(xmp: bytes, shape: tuple[int, ...]) -> bytes:
    rows, cols = (b"%d" % side for side in shape[:2])
    sides = {b"tiff:ImageLength": rows, b"exif:PixelYDimension": rows}
    sides |= {b"tiff:ImageWidth": cols, b"exif:PixelXDimension": cols}
    return with_values(xmp, sides)


def without(xmp: bytes, names: bytes) -> bytes:
    """With no property whose name matches, be it an attribute or an element."""
    xmp = re.sub(rb"""\s(?:%s)\s*=\s*("[^"]*"|'[^']*')""" % names, b"", xmp)
    return with_elements(xmp, names, lambda _: b"")


def without_gain_map(xmp: bytes) -> bytes:
    """Nor its line in the list of what follows the picture."""
    return re.sub(
        rb"<rdf:li\b.*?</rdf:li>",
        lambda item: b"" if re.search(rb"""Semantic(=["']|>)GainMap""", item[0]) else item[0],
        without(xmp, GAIN_MAP),
        flags=re.DOTALL,
    )


def merge(xmp: bytes | None, extension: bytes) -> bytes:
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


def is_full_circle(xmp: bytes) -> bool:
    """Whether it describes a panorama whose left edge meets its right."""
    prefix = prefix_of(xmp, b"ns.google.com/photos/1.0/panorama/")
    names = b":FullPanoWidthPixels", b":CroppedAreaImageWidthPixels", b":ProjectionType"
    whole, shown, projection = (value_of(xmp, prefix + name) for name in names)
    return whole == shown and (whole is not None or projection == b"equirectangular")
