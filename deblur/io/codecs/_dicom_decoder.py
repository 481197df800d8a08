"""A decoder for pydicom, on imagecodecs: lossless and deep JPEG, JPEG-LS and deep JPEG 2000.

pydicom's own decoders for these need further packages, some of which are GPL.
"""

from typing import Any

import imagecodecs
import numpy as np
from pydicom import Dataset, uid
from pydicom.pixels.decoders.base import Decoder, DecodeRunner, get_decoder

from deblur._typing import Pixels

_JPEG = uid.JPEGExtended12Bit, uid.JPEGLossless, uid.JPEGLosslessSV1
_JPEG_LS = uid.JPEGLSLossless, uid.JPEGLSNearLossless
_JPEG_2000 = uid.JPEG2000Lossless, uid.JPEG2000, uid.HTJ2KLossless, uid.HTJ2KLosslessRPCL, uid.HTJ2K


def decode(file: Dataset) -> Pixels:
    """Our plugin goes into a decoder of our own, since pydicom's serve the whole process."""
    syntax = file.file_meta.TransferSyntaxUID
    if syntax in (*_JPEG, *_JPEG_LS, *_JPEG_2000):
        decoder = Decoder(syntax)
        decoder.add_plugin("deblur", (__name__, decode_frame.__name__))
    else:
        decoder = get_decoder(syntax)
    return decoder.as_array(file)[0]


def is_available(syntax: str) -> bool:
    """pydicom asks this of every plugin."""
    return True


def decode_frame(data: bytes, runner: DecodeRunner) -> bytes:
    pixels: Any
    if runner.transfer_syntax in _JPEG:  # the header, not the stream, says what the colours are
        space = "RGB" if runner.samples_per_pixel == 3 else None
        pixels = imagecodecs.jpeg8_decode(data, colorspace=space, outcolorspace=space)
    elif runner.transfer_syntax in _JPEG_LS:
        pixels = imagecodecs.jpegls_decode(data)
    else:
        pixels = imagecodecs.jpeg2k_decode(data, numthreads=1)
        if runner.photometric_interpretation in ("YBR_ICT", "YBR_RCT"):
            runner.set_option("photometric_interpretation", "RGB")
    runner.set_option("bits_allocated", 8 * pixels.itemsize)
    runner.set_option("planar_configuration", 0)
    return bytes(np.ascontiguousarray(pixels).data)
