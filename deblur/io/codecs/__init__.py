"""A module for each file format. Each has `read`, and `encode` if the format is written."""

from deblur.io.codecs._images import check_output, read_picture, write_picture
from deblur.io.codecs._video import is_video, read_video

__all__ = ["check_output", "is_video", "read_picture", "read_video", "write_picture"]
