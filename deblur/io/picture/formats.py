"""The picture formats: how to know them, and what each can hold."""

import re
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from deblur._errors import InputError
from deblur.io import disk
from deblur.io.metadata import Tags

_EXTRAS = {  # by codec: what needs it, the extra, and its library
    "dicom": ("DICOM", "dicom", "pydicom"),
    "fits": ("FITS", "fits", "astropy"),
    "heif": ("HEIC", "heic", "pillow-heif"),
    "raw": ("a camera RAW file", "raw", "rawpy"),
}


@dataclass(frozen=True)
class Format:
    """`codec` is the module that reads it. One that `holds` nothing is never written."""

    name: str
    codec: str
    suffixes: tuple[str, ...]
    signature: bytes
    holds: str = ""
    longest_side: int = 2**31 - 1

    def can_hold(self, feature: str) -> bool:
        return feature in self.holds.split()

    def check_installed(self) -> None:
        """Fail if it needs an extra that is missing. Nothing is imported, which would be slow."""
        if self.codec in _EXTRAS:
            what, extra, library = _EXTRAS[self.codec]
            with suppress(ImportError):
                if find_spec(library.replace("-", "_")):
                    return
            raise InputError(f"{what} needs the {extra} extra; run pip install {library}")


def _format(
    name: str, codec: str, suffixes: str, signature: bytes, holds: str = "", side: int = 2**31 - 1
) -> Format:
    return Format(
        name, codec, tuple(f".{each}" for each in suffixes.split()), signature, holds, side
    )


_TAGS, _WORDS, _MEASURED = "icc exif xmp", "iptc comments dpi", "16-bit float pages"
RAW = _format(
    "camera RAW",
    "raw",
    "dng cr2 cr3 crw nef nrw arw sr2 srf raf orf rw2 rwl pef srw 3fr iiq erf kdc dcr mos mrw x3f",
    rb"II\*\0....CR\x02|....ftypcrx |FUJIFILMCCD|IIR[OS]|MMOR|IIU\0|II.{4}HEAPCCDR|FOVb|\0MRM",
)
TIFF = _format(
    "TIFF", "tiff", "tif tiff", rb"II[*+]\0|MM\0[*+]", f"16-bit float alpha pages {_TAGS} {_WORDS}"
)
FITS = _format("FITS", "fits", "fits fit fts fz", rb"SIMPLE  =", _MEASURED)
FORMATS = (
    _format(
        "PNG", "png", "png", rb"\x89PNG", f"16-bit alpha animation codes gamma {_TAGS} {_WORDS}"
    ),
    _format(
        "JPEG",
        "jpeg",
        "jpg jpeg jpe jfif mpo",
        rb"\xff\xd8\xff",
        f"quality {_TAGS} {_WORDS}",
        65500,
    ),
    RAW,
    # Old files have no preamble, and begin with an element of the group 8.
    _format(
        "DICOM", "dicom", "dcm dicom", rb".{128}DICM|\x08\0[\0\x05\x08]\0(..\0\0|CS|UL)", _MEASURED
    ),
    TIFF,
    _format("WEBP", "webp", "webp", rb"RIFF....WEBP", f"quality alpha pages {_TAGS}", 16383),
    _format("BMP", "pillow", "bmp", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", "dpi"),
    _format("PNM", "pnm", "pnm pgm ppm pbm", rb"P[1-6]\s+[#\d]", "16-bit comments"),
    _format("GIF", "pillow", "gif", rb"GIF8[79]a", "alpha pages comments", 65535),
    _format(
        "AVIF",
        "avif",
        "avif",
        rb"....ftyp(.{4}){0,6}avi[fs]",
        f"quality 16-bit alpha codes {_TAGS}",
        65535,
    ),
    _format(
        "HEIF",
        "heif",
        "heic heif hif",
        rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)",
        f"quality 16-bit alpha codes {_TAGS}",
    ),
    _format(
        "JPEG XL", "jxl", "jxl", rb"\xff\x0a|\0\0\0\x0cJXL ", "16-bit alpha codes gamma exif xmp"
    ),
    FITS,
    _format("JPEG 2000", "jpeg2000", "jp2 j2k jpf", rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51"),
    _format("Photoshop", "foreign", "psd", rb"8BPS\0\x01"),
    _format("SGI", "foreign", "sgi", rb"\x01\xda[\0\x01][\x01\x02]\0"),
    _format("QOI", "foreign", "qoi", rb"qoif"),
    _format("PFM", "foreign", "pfm", rb"Pf\s+\d"),
    _format("DDS", "foreign", "dds", rb"DDS \x7c"),
    _format("PCX", "foreign", "pcx", rb"\x0a[\0\x02\x03\x05]\x01[\x01\x02\x04\x08]"),
    _format("Targa", "foreign", "tga", b""),
)
NAMES = "PNG, JPEG, TIFF, WebP, AVIF, JPEG XL, HEIC, BMP, PNM, GIF, FITS, DICOM or camera RAW"
HEAD = 132  # bytes, which hold every signature
_SUB_DIRECTORIES, _PHOTOMETRIC, _DNG, _SENSOR_DATA = 330, 262, 50706, {32803, 34892}


def by_signature(head: bytes) -> Format | None:
    """From a file's first `HEAD` bytes."""
    marked = (f for f in FORMATS if f.signature and re.match(f.signature, head, re.DOTALL))
    return next(marked, None)


def by_content(path: Path) -> Format | None:
    if not disk.is_file(path):  # to open a pipe would wait for ever
        return None
    with path.open("rb") as file:
        return of_file(file, by_suffix(path))


def of_file(file: BinaryIO, named: Format | None = None) -> Format | None:
    """Its name says `named`, which counts only where its contents cannot tell."""
    found = by_signature(file.read(HEAD)) or (named if named and not named.signature else None)
    file.seek(0)
    if found is TIFF:  # as most RAW files are, with a preview for their first page
        with disk.map_file(file) as data:
            return RAW if named is RAW or _has_sensor_data(Tags(data)) else TIFF
    return found


def _has_sensor_data(tags: Tags) -> bool:
    directories = tags.first, *tags.under(tags.first, _SUB_DIRECTORIES)
    kinds = {kind for each in directories for kind in tags.values(each.get(_PHOTOMETRIC))}
    return _DNG in tags.first or bool(kinds & _SENSOR_DATA)


def by_suffix(path: Path) -> Format | None:
    return next((each for each in FORMATS if path.suffix.lower() in each.suffixes), None)


def for_output(path: Path) -> Format:
    found = by_suffix(path)
    if found is None or not found.holds:
        cause = f"{found.name} is read but not written" if found else "unknown picture format"
        raise InputError(f"{path}: {cause}; end the name in .png, .jpg or .tif")
    with disk.about(path):
        found.check_installed()
    return found


def suffix_named(name: str) -> str:
    """Of a format that is written, from a word such as "JPEG" or "png"."""
    suffix = "." + name.strip().lower().removeprefix(".")
    found = by_suffix(Path("a" + suffix)) if suffix[1:].isalnum() else None
    if not (found and found.holds):
        names = ", ".join(each.suffixes[0][1:] for each in FORMATS if each.holds)
        raise InputError(f"the format {name!r} is not written; choose one of {names}")
    found.check_installed()
    return found.suffixes[0] if suffix in (".jpeg", ".tiff") else suffix


def true_suffix(path: Path, data: bytes | None = None) -> str:
    """That of an output: the file's own, or its format's if the two disagree.

    `data` stands for the file's contents.
    """
    try:
        found = (by_content(path) if data is None else of_file(BytesIO(data))) or by_suffix(path)
    except OSError:
        found = by_suffix(path)
    if found is None or not found.holds:
        return ".tif" if found else ".png"
    return path.suffix if found is by_suffix(path) else found.suffixes[0]
