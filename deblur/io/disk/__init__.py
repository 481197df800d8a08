"""Bytes on a disk: clear errors, no half-written file, and which files are our own."""

from deblur.io.disk._paths import is_file, is_folder, is_link, is_protected, real, same_file
from deblur.io.disk._reading import about, check_readable, reading
from deblur.io.disk._stamps import LEDGER, Role, is_ours
from deblur.io.disk._writing import check_room, check_writable, make_folder, write

__all__ = [
    "LEDGER",
    "Role",
    "about",
    "check_readable",
    "check_room",
    "check_writable",
    "is_file",
    "is_folder",
    "is_link",
    "is_ours",
    "is_protected",
    "make_folder",
    "reading",
    "real",
    "same_file",
    "write",
]
