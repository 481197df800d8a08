"""The picture formats: how to know them, and what each can hold."""

import re
from dataclasses import dataclass
from pathlib import Path

from deblur._errors import InputError


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    signature: bytes
    holds: str
    longest_side: int = 2**31 - 1

    def can_hold(self, feature: str) -> bool:
        return feature in self.holds.split()


_TAGS = "icc exif xmp"
_HEIF_BRANDS = rb"....ftyp(heic|heix|heim|heis|hevc|hevx|mif1|msf1)"
FORMATS = (
    Format("PNG", (".png",), rb"\x89PNG", f"16-bit alpha dpi {_TAGS}"),
    Format("JPEG", (".jpg", ".jpeg", ".jpe", ".jfif"), rb"\xff\xd8\xff", f"dpi {_TAGS}", 65500),
    Format(
        "TIFF", (".tif", ".tiff"), rb"II[*+]\0|MM\0[*+]", f"16-bit float alpha pages dpi {_TAGS}"
    ),
    Format("WEBP", (".webp",), rb"RIFF....WEBP", f"alpha pages {_TAGS}", 16383),
    Format("BMP", (".bmp",), rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", "dpi"),
    Format("PNM", (".pnm", ".pgm", ".ppm", ".pbm"), rb"P[1-6]\s+[#\d]", "16-bit"),
    Format("GIF", (".gif",), rb"GIF8[79]a", "alpha pages", 65535),
    Format("HEIF", (".heic", ".heif"), _HEIF_BRANDS, f"16-bit alpha {_TAGS}"),
)
NAMES = "PNG, JPEG, TIFF, WebP, BMP, PNM, GIF or HEIC"


def by_content(path: Path) -> Format | None:
    with path.open("rb") as file:
        head = file.read(32)
    return next((each for each in FORMATS if re.match(each.signature, head, re.DOTALL)), None)


def by_suffix(path: Path) -> Format | None:
    return next((each for each in FORMATS if path.suffix.lower() in each.suffixes), None)


def for_output(path: Path) -> Format:
    found = by_suffix(path)
    if found is None:
        raise InputError(f"{path}: unknown picture format; end the name in .png, .jpg or .tif")
    return found


def true_suffix(path: Path) -> str:
    """The file's suffix, or its format's if the two disagree."""
    try:
        found = by_content(path)
    except OSError:
        found = None
    if found is None:
        return path.suffix if by_suffix(path) else ".png"
    return path.suffix if found is by_suffix(path) else found.suffixes[0]
