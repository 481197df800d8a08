"""Kernel files: .npy, text, or a picture."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.io import disk
from deblur.io.codecs import encode_picture, read_picture
from deblur.io.kernels._tables import parse_matrix
from deblur.io.picture import Picture, formats, has_alpha, without_alpha

_TEXT_SUFFIXES = (".txt", ".csv")
_MOST_MEGAPIXELS = 64
_SHADE = 0.05  # of white


def read_kernel(path: Path) -> tuple[Array | dict[str, Any], list[str]]:
    """The numbers in a kernel file, or the arrays of a field, and notes on how they were read."""
    with disk.explain_errors(path, "a kernel (.npy, text or a picture)"):
        if formats.by_content(path):
            picture = read_picture(path, _MOST_MEGAPIXELS)
            return (
                _taps_of(picture.pages[0])
                if len(picture.pages) == 1
                else (_stack_planes(picture), [])
            )
        data = path.read_bytes()
        if data.startswith(b"\x93NUMPY"):
            return np.asarray(np.load(io.BytesIO(data), allow_pickle=False)), []
        if data.startswith(b"PK"):
            with np.load(io.BytesIO(data), allow_pickle=False) as stored:
                if sum(each.file_size for each in stored.zip.infolist()) > 8e6 * _MOST_MEGAPIXELS:
                    raise InputError(
                        "it is too large for a field; give one that --save-kernel wrote"
                    )
                return dict(stored), []
        return parse_matrix(data)


def read_voxel(path: Path) -> tuple[float, float, float] | None:
    """That of a kernel file, where it says so."""
    is_tiff = formats.by_content(path) is formats.TIFF
    return read_picture(path, _MOST_MEGAPIXELS).stacks()[0].voxel if is_tiff else None


def check_kernel_name(path: Path) -> None:
    picture = formats.by_suffix(path)
    if path.suffix.lower() not in (".npy", ".npz", *_TEXT_SUFFIXES) and not (
        picture and picture.holds and picture.name != "DICOM"
    ):
        raise InputError(f"{path}: unknown kernel format; end the name in .npy, .npz, .txt or .png")
    if picture:
        formats.for_output(path)  # it may need an extra


def encode_kernel(path: Path, kernel: Array, field: Mapping[str, Any] | None = None) -> bytes:
    """An .npz gets the field. A picture has its brightest tap at white, in 16 bits if it can."""
    suffix, buffer = path.suffix.lower(), io.BytesIO()
    if suffix == ".npy":
        np.save(buffer, kernel)
    elif kernel.ndim > 2 and formats.by_suffix(path) is not formats.TIFF:
        raise InputError(f"{path}: it cannot hold a z axis; end the name in .npy or .tif")
    elif kernel.ndim > 2:
        import tifffile

        taps = kernel.reshape(-1, *kernel.shape[-3:]).swapaxes(0, 1)
        tifffile.imwrite(buffer, taps, imagej=True, metadata={"axes": "ZCYX"})
    elif suffix == ".npz" and field:
        np.savez_compressed(buffer, **field)
    elif suffix in _TEXT_SUFFIXES:
        np.savetxt(buffer, kernel, "%.9g", "," if suffix == ".csv" else " ")
    else:
        taps = (kernel / kernel.max() * 65535).round().astype(np.uint16)
        # A FITS kernel is read in the order of its rows, as a FITS picture is.
        picture = Picture([taps], bottom_up=formats.by_suffix(path) is formats.FITS)
        return encode_picture(path, picture)[0]
    return buffer.getvalue()


def _stack_planes(picture: Picture) -> Array:
    """As (channels, z, y, x)."""
    series, *more = picture.stacks()
    axes, pages = series.page_axes(), [picture.pages[n] for n in series.pages]
    if more or not {*axes} <= {*"CZ"} or len({page.shape for page in pages}) > 1:
        raise InputError(
            f"its {len(picture.pages)} pages are not the planes of one PSF; save those alone"
        )
    greys = [np.atleast_3d(without_alpha(page)).mean(2, np.float64) for page in pages]
    axes = axes | {name: 1 for name in "CZ" if name not in axes}
    taps = np.reshape(greys, (*axes.values(), *greys[0].shape))
    return taps if next(iter(axes)) == "C" else taps.swapaxes(0, 1)


def _differ(colours: Array) -> bool:
    """Whether each has a kernel of its own, and they are not one kernel in a coloured ink."""
    inks = colours - colours.min((0, 1))
    sums = inks.sum((0, 1))
    return bool(sums.min() > _SHADE * sums.max() and np.ptp(inks / sums, 2).sum() > 2 * _SHADE)


def _taps_of(page: Pixels) -> tuple[Array, list[str]]:
    colours = np.atleast_3d(without_alpha(page)).astype(np.float64)
    grey, alpha = colours.mean(2), page[..., -1] / 1.0 if has_alpha(page) else np.ones(1)
    if alpha.min() == alpha.max():
        return colours if _differ(colours) else grey, []
    # A pen of one shade, be it black, draws with its opacity. Otherwise the shades are the taps.
    stroke = grey[alpha > alpha.max() / 4]
    one_shade = np.ptp(stroke) <= _SHADE * max(stroke.max(), alpha.max())
    return alpha if one_shade else alpha * grey, ["its transparent pixels were taken as zero"]
