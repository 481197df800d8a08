"""DICOM, through the optional pydicom. It is written back with its header, as a derived image."""

import hashlib
import io
from typing import BinaryIO

import numpy as np
import pydicom
from pydicom import Dataset, uid
from pydicom.multival import MultiValue
from pydicom.pixels.processing import apply_color_lut

from deblur._errors import InputError, NoPictureError
from deblur._typing import Pixels
from deblur.io.codecs import _dicom_decoder
from deblur.io.codecs._history import HISTORY
from deblur.io.picture import HEADER, Part, Picture, check_size

_PIXELS = "PixelData", "FloatPixelData", "DoubleFloatPixelData"
_OF_THE_OLD_PIXELS = (
    *_PIXELS,
    "SmallestImagePixelValue",
    "LargestImagePixelValue",
    "ExtendedOffsetTable",
    "ExtendedOffsetTableLengths",
    "DigitalSignaturesSequence",
    "MACParametersSequence",
)
_WORD_SIZES = {"OW": 2, "OF": 4, "OL": 4, "OD": 8, "OV": 8}


def read(source: BinaryIO, max_megapixels: float) -> Picture:
    _check_header(pydicom.dcmread(source, force=True, stop_before_pixels=True), max_megapixels)
    source.seek(0)
    file = pydicom.dcmread(source, force=True)
    if not any(key in file for key in _PIXELS):
        raise EOFError("it has no pixels")
    if "TransferSyntaxUID" not in file.file_meta:
        implicit = file.original_encoding[0]
        syntax = uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
        file.file_meta.TransferSyntaxUID = syntax
    pixels, kind = _dicom_decoder.decode(file), file.PhotometricInterpretation
    picture = Picture([], file.get("ICCProfile"), inverted=kind == "MONOCHROME1")
    if kind == "PALETTE COLOR":
        pixels = apply_color_lut(pixels, file)[..., :3]
        pixels = (pixels >> 8 if pixels.max() > 255 else pixels).astype(np.uint8)
        picture.notes.append("its palette was converted to RGB")
    coloured = kind == "PALETTE COLOR" or file.SamplesPerPixel == 3
    pixels = np.asarray(pixels, pixels.dtype.newbyteorder("="))
    picture.pages = list(pixels.reshape(-1, file.Rows, file.Columns, *[3] * coloured))
    picture.bits = min(file.get("BitsStored") or 64, 8 * pixels.itemsize)
    if not coloured:
        _take_units(file, picture)
    if "DigitalSignaturesSequence" in file:
        picture.leave("its signature")
    picture.is_in_a_series = bool(file.get("SeriesInstanceUID"))
    picture.parts.append(Part("DICOM", "its DICOM header", HEADER, _header(file, pixels)))
    return picture


def _check_header(header: Dataset, max_megapixels: float) -> None:
    """Doses, segmentations and maps have rows and columns too, so the class decides."""
    kind = header.get("SOPClassUID") or header.file_meta.get("MediaStorageSOPClassUID")
    if kind and "Image Storage" not in kind.name:
        what = kind.name.removesuffix(" Storage")
        raise NoPictureError(f"this DICOM file is no picture but {what}; give one that is")
    if "Rows" not in header:
        raise InputError("this DICOM file holds no picture; give one that does")
    frames = int(header.get("NumberOfFrames") or 1)
    check_size(header.Rows * header.Columns * frames, max_megapixels)


def _take_units(file: Dataset, picture: Picture) -> None:
    if isinstance(padding := file.get("PixelPaddingValue"), int):
        picture.nodata, picture.nodata_limit = padding, file.get("PixelPaddingRangeLimit")
    if picture.inverted:
        return
    for frame in range(len(picture.pages)):
        rescale = _in_force(file, frame, "PixelValueTransformationSequence")
        slope, intercept = rescale.get("RescaleSlope"), rescale.get("RescaleIntercept")
        picture.scales.append((float(slope or 1), float(intercept or 0)))
    window = _in_force(file, 0, "FrameVOILUTSequence")
    if window.get("WindowWidth") and window.get("WindowCenter") is not None:
        centre, width = (np.ravel(window.get(key))[0] for key in ("WindowCenter", "WindowWidth"))
        ends = (centre + width * np.array([-0.5, 0.5]) - picture.scales[0][1]) / picture.scales[0][
            0
        ]
        picture.window = float(ends[0]), float(ends[1])


def _in_force(file: Dataset, frame: int, macro: str) -> Dataset:
    """A frame's own functional group, or else the one that all share, or else the header."""
    own = list(file.get("PerFrameFunctionalGroupsSequence", []))[frame : frame + 1]
    groups = *own, *file.get("SharedFunctionalGroupsSequence", [])
    return next((each[macro][0] for each in groups if each.get(macro)), file)


def _header(file: Dataset, pixels: Pixels) -> bytes:
    """The file without its pixels, in the form in which new ones will be stored."""
    for key in _OF_THE_OLD_PIXELS:
        file.pop(key, None)
    # An element that is never looked at keeps its bytes, which is right unless its form changes.
    swapped = not file.file_meta.TransferSyntaxUID.is_little_endian
    if swapped or any(element.VR is None for element in file.elements()):
        for element in file.iterall():
            if swapped and element.VR in _WORD_SIZES and element.value:
                words = np.frombuffer(element.value, f"u{_WORD_SIZES[element.VR]}")
                element.value = words.byteswap().tobytes()
    if "IconImageSequence" in file and file.file_meta.TransferSyntaxUID.is_compressed:
        del file.IconImageSequence  # it may be compressed too
    if file.PhotometricInterpretation == "PALETTE COLOR":
        for element in [each for each in file if "PaletteColorLookupTable" in each.keyword]:
            del file[element.tag]
        file.SamplesPerPixel, file.BitsStored, file.PixelRepresentation = 3, 8, 0
    if file.SamplesPerPixel == 3:
        file.PhotometricInterpretation, file.PlanarConfiguration = "RGB", 0
    file.BitsAllocated = 8 * pixels.itemsize
    if pixels.dtype.kind != "f":
        file.BitsStored = min(file.BitsStored, file.BitsAllocated)
        file.HighBit = file.BitsStored - 1
    return _to_bytes(file)


def encode(picture: Picture) -> bytes:
    (header,) = (part.data for part in picture.parts if part.key == HEADER)
    file, pixels = pydicom.dcmread(io.BytesIO(header), force=True), np.stack(picture.pages)
    if pixels.dtype.kind == "f":
        key, form = ("FloatPixelData", "OF") if pixels.itemsize == 4 else (_PIXELS[2], "OD")
    else:
        least = -(2 ** (file.BitsStored - 1)) if pixels.dtype.kind == "i" else 0
        pixels = pixels.clip(least, least + 2**file.BitsStored - 1)
        key, form = "PixelData", "OB" if pixels.itemsize == 1 else "OW"
    data = pixels.astype(pixels.dtype.newbyteorder("<")).tobytes()
    file.add_new(key, form, data + bytes(len(data) % 2))
    _mark_as_derived(file, hashlib.sha256(data).hexdigest(), picture.settings)
    return _to_bytes(file)


def _mark_as_derived(file: Dataset, digest: str, settings: str) -> None:
    """The new UIDs follow from the old ones and the settings, so a series stays together."""
    for key in "SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence":
        for element in (each for group in file.get(key, []) for each in group.iterall()):
            if element.keyword == "FrameType" and element.VM > 1:
                element.value[0] = "DERIVED"
    kinds = file.get("ImageType") or []
    rest = list(kinds)[1:] if isinstance(kinds, MultiValue | list) else []
    file.ImageType = ["DERIVED", *(rest or ["SECONDARY"])]
    steps = filter(None, [file.get("DerivationDescription"), HISTORY])
    file.DerivationDescription = "; ".join(steps)[-1024:]
    if (old := file.get("SOPInstanceUID")) and "SOPClassUID" in file:
        source = Dataset()
        source.ReferencedSOPClassUID, source.ReferencedSOPInstanceUID = file.SOPClassUID, old
        file.SourceImageSequence = [*file.get("SourceImageSequence", []), source]
    file.SOPInstanceUID = uid.generate_uid(entropy_srcs=[str(old), digest, settings])
    if series := file.get("SeriesInstanceUID"):
        file.SeriesInstanceUID = uid.generate_uid(entropy_srcs=[str(series), HISTORY, settings])


def _to_bytes(file: Dataset) -> bytes:
    """A preamble may be a TIFF header that points at the old pixels, so it is left blank."""
    file.preamble, meta, buffer = bytes(128), file.file_meta, io.BytesIO()
    meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    meta.MediaStorageSOPClassUID = file.get("SOPClassUID") or uid.SecondaryCaptureImageStorage
    meta.MediaStorageSOPInstanceUID = file.get("SOPInstanceUID") or uid.generate_uid()
    pydicom.dcmwrite(buffer, file, implicit_vr=False, little_endian=True, enforce_file_format=True)
    return buffer.getvalue()
