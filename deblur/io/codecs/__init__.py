"""A module for each file format. Each has `read`, and `encode` if the format is written."""

from deblur.io.codecs._images import check_output, encode_picture, read_picture
from deblur.io.codecs._streams import split_stream
from deblur.io.codecs._video import is_video, read_video

__all__ = [
    "check_output",
    "encode_picture",
    "is_video",
    "read_picture",
    "read_video",
    "split_stream",
]
