"""What a file says about its pixels: EXIF, XMP and colour. None of it knows a file format."""

from deblur.io.metadata import exif, turning, xmp
from deblur.io.metadata._colour import LINEAR, SRGB, UNKNOWN, Colour
from deblur.io.metadata._iptc import record_in, with_record
from deblur.io.metadata.exif import Entry, Tags

__all__ = [
    "LINEAR",
    "SRGB",
    "UNKNOWN",
    "Colour",
    "Entry",
    "Tags",
    "exif",
    "record_in",
    "turning",
    "with_record",
    "xmp",
]
