"""Small files of every kind that is read, as bytes."""

import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pydicom
import tifffile
from astropy.io import fits
from PIL import Image
from pydicom import uid
from scipy import sparse
from scipy.io import savemat

from deblur import Field
from deblur.io import encode_picture

ROWS, COLS = np.mgrid[:24, :32]
GREY = COLS / 31 * 0.6 + ROWS / 23 * 0.4
RGB = np.dstack([GREY, 1 - GREY, COLS / 31])
GREY8, RGB8 = (np.rint(255 * each).astype("u1") for each in (GREY, RGB))
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:tiff="http://ns.adobe.com/tiff/1.0/" '
    b'xmlns:mwg-rs="http://www.metadataworkinggroup.com/schemas/regions/" '
    b'xmlns:stArea="http://ns.adobe.com/xmp/sType/Area#" '
    b'xmlns:stDim="http://ns.adobe.com/xap/1.0/sType/Dimensions#" '
    b'xmlns:MPReg="http://ns.microsoft.com/photo/1.2/t/Region#" '
    b"%s</rdf:Description></rdf:RDF></x:xmpmeta>"
)


def written(write, *arguments, **options):
    write(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def by_pillow(name, pixels=RGB8, **options):
    return written(Image.fromarray(pixels).save, name, **options)


def animated(name):
    return by_pillow(name, save_all=True, append_images=[Image.fromarray(RGB8[::-1])], duration=40)


def dicom(pixels, kind="MONOCHROME2", bits=None, coded=None, **elements):
    """`coded` is a transfer syntax and the frame's stream."""
    file = pydicom.Dataset()
    file.SOPClassUID, file.SOPInstanceUID = uid.SecondaryCaptureImageStorage, "1.2.3"
    file.set_pixel_data(pixels, kind, bits or 8 * pixels.itemsize, generate_instance_uid=False)
    file.update(elements)
    if coded:
        file.file_meta.TransferSyntaxUID = coded[0]
        file.PixelData = pydicom.encaps.encapsulate([bytes(coded[1])])
    return written(file.save_as, enforce_file_format=True)


def dng(*tags, rows=96, cols=128):
    """Its light grows to the right and downward."""
    usual = [(50706, "B", 4, (1, 4, 0, 0)), *((tag, "s", 0, "Test") for tag in (271, 272, 50708))]
    usual += [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2)), (50717, "H", 1, 4095)]
    pixels = np.add.outer(8 * np.arange(rows), 16 * np.arange(cols)).astype("u2")
    return written(
        tifffile.imwrite, pixels, photometric=32803, extratags=[*usual, *tags], metadata=None
    )


def psd(pixels=RGB8):
    head = struct.pack(">4sH6xHIIHH14x", b"8BPS", 1, 3, *pixels.shape[:2], 8 * pixels.itemsize, 3)
    return head + np.moveaxis(pixels, 2, 0).tobytes()


def exif_with_thumbnail(orientation, thumbnail):
    first = struct.pack("<HHHIII", 1, 274, 3, 1, orientation, 26)
    second = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 56, 514, 4, 1, len(thumbnail), 0)
    return b"Exif\0\0II*\0\x08\0\0\0" + first + second + thumbnail


def heic(mode, pixels, **options):
    size = pixels.shape[1::-1]
    return written(lambda file: pillow_heif.encode(mode, size, pixels.tobytes(), file, **options))


def pictures():
    deep, tags = np.rint(4095 * RGB).astype("u2"), {"xmp": XMP % b">"}
    tags["exif"] = exif_with_thumbnail(6, by_pillow("JPEG"))
    units = fits.PrimaryHDU(GREY8), fits.CompImageHDU(deep[..., 0])
    lossless = uid.JPEGLSLossless, imagecodecs.jpegls_encode(GREY8)
    plain = "BMP", "PPM", "TGA", "PCX", "SGI", "QOI", "DDS"
    return {
        **{name.lower(): by_pillow(name) for name in plain},
        **{name.lower(): by_pillow(name, **tags) for name in ("JPEG", "PNG", "WEBP")},
        **{f"film.{name.lower()}": animated(name) for name in ("GIF", "PNG", "WEBP", "AVIF")},
        "deep.jpg": bytes(imagecodecs.jpeg8_encode(deep, bitspersample=12)),
        "deep.pgm": b"P5 32 24 4095\n" + deep[..., 0].astype(">u2").tobytes(),
        "pfm": by_pillow("PPM", GREY.astype("f")),
        "tif": written(tifffile.imwrite, RGB8, compression="lzw", predictor=True),
        "stack.tif": written(tifffile.imwrite, np.stack([GREY8] * 2), imagej=True),
        "avif": bytes(imagecodecs.avif_encode(deep, bitspersample=12, numthreads=1)),
        "heic": heic("RGB", RGB8),
        "jxl": bytes(imagecodecs.jpegxl_encode(RGB8, numthreads=1)),
        "jp2": bytes(imagecodecs.jpeg2k_encode(deep, bitspersample=12, codecformat="jp2")),
        "psd": psd(),
        "dng": dng(rows=32, cols=32),
        "dcm": dicom(RGB8[:8, :8], "RGB", PatientName="Test"),
        "coded.dcm": dicom(GREY8, coded=lossless),
        "fits": written(fits.HDUList(list(units)).writeto),
    }


def kernels():
    taps = np.full((3, 3), 1 / 9, "f")
    field = Field(np.stack([taps, taps]), np.array([[0, 1]]), np.zeros(0), np.ones(1), (24, 32))
    return {
        "npy": written(np.save, taps),
        "npz": written(np.savez, **field.arrays()),
        "csv": b",0,1,2\n0,0,0.1,0\n1,0.1,0.6,0.1\n2,0,0.1,0\n",
    }


def matrices():
    data, labels = GREY[:6, :16], np.arange(6)
    thin = sparse.csc_array(data * (data > 0.2))
    forms = {f"{form}.npz": thin.asformat(form) for form in ("csr", "csc", "coo", "bsr", "dia")}
    return {
        "npy": written(np.save, data),
        "npz": written(np.savez, data=data, labels=labels),
        "mat": written(savemat, {"fea": data, "gnd": labels, "cells": np.array(["a", 1], object)}),
        "packed.mat": written(savemat, {"fea": data, "gnd": labels}, do_compression=True),
        "old.mat": written(savemat, {"fea": thin}, format="4"),
        "sparse.mat": written(savemat, {"fea": thin}),
        **{name: written(sparse.save_npz, each, False) for name, each in forms.items()},
    }


def models():
    arrays = {"components": GREY[:2, :16], "coefficients": GREY[:3, :2], "image_shape": (4, 4)}
    words = {"names": list("abc"), "labels": list("abc"), "kind": "sparse-nmf"}
    return {"npz": written(np.savez, format_version=1, **arrays, **words)}


def write_picture(path, picture):
    """Returns what the format could not hold."""
    data, losses = encode_picture(path, picture)
    path.write_bytes(data)
    return losses
