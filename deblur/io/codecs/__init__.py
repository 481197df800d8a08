"""A module for each file format. Each has `read`, and `encode` if the format is written."""

from deblur.io.codecs._images import check_output, read_picture, write_picture

__all__ = ["check_output", "read_picture", "write_picture"]
