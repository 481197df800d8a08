"""Bytes on a disk: clear errors, no half-written file, and which files are our own."""

from deblur.io.disk._paths import is_file, is_folder, is_link, is_protected, real, same_file
from deblur.io.disk._reading import about, check_readable, explain_errors, map_file
from deblur.io.disk._record import RECORD, Records, add_entry, fingerprint, without_outputs
from deblur.io.disk._writing import check_room, check_writable, drafts, make_folder, write

__all__ = [
    "RECORD",
    "Records",
    "about",
    "add_entry",
    "check_readable",
    "check_room",
    "check_writable",
    "drafts",
    "explain_errors",
    "fingerprint",
    "is_file",
    "is_folder",
    "is_link",
    "is_protected",
    "make_folder",
    "map_file",
    "real",
    "same_file",
    "without_outputs",
    "write",
]
