"""How near a picture is to its sharp original, once the two are aligned."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deblur._errors import InputError
from deblur._typing import Pixels
from deblur.batch._outcome import FIGURES
from deblur.io import Picture, is_folder, list_pictures, read_picture

_BORDER, _EXACT = 0.04, 100.0  # of the shorter side; and the dB of a perfect match
_LEAST_SIDE = 16


class Likeness(NamedTuple):
    psnr: float
    ssim: float


def originals_for(sources: Sequence[Path], reference: Path) -> dict[Path, Path]:
    """In a folder, a source's namesake in any format: the one whose path ends most like its own."""
    if not is_folder(reference):
        return dict.fromkeys(sources, reference)
    named = defaultdict(list)
    for path in list_pictures(reference).pictures:
        named[path.stem].append(path)

    def kinship(source: Path, path: Path) -> tuple[int, bool]:
        folders = zip(
            *(each.absolute().parent.parts[::-1] for each in (source, path)), strict=False
        )
        return len(
            list(takewhile(lambda pair: pair[0] == pair[1], folders))
        ), source.suffix == path.suffix

    return {
        source: max(named[source.stem], key=lambda path: (*kinship(source, path), -len(path.parts)))
        for source in sources
        if named[source.stem]
    }


def original_of(picture: Picture, reference: Path, max_megapixels: float) -> Pixels:
    """Its first page, as it is seen."""
    original, shape = read_picture(reference, max_megapixels), picture.pages[0].shape
    sharp = original.shown(original.pages[0])
    if sharp.shape[:2] != shape[:2] or min(shape[:2]) < _LEAST_SIDE:
        raise InputError(
            f"{reference}: it is {sharp.shape[1]}x{sharp.shape[0]} and the picture {shape[1]}x"
            f"{shape[0]}; give an original of the same size, with sides of {_LEAST_SIDE} or more"
        )
    return sharp


def figures(before: Pixels, after: Pixels, sharp: Pixels) -> dict[str, float]:
    old, new = likeness(before, sharp), likeness(after, sharp)
    return dict(zip(FIGURES, (old.psnr, new.psnr, old.ssim, new.ssim), strict=True))


def likeness(image: Pixels, sharp: Pixels) -> Likeness:
    """A blind result is defined only up to a shift, which is found to a quarter of a pixel."""
    from scipy import ndimage
    from skimage import metrics, registration

    ours, true = _unit(image), _unit(sharp)
    if ours.shape != true.shape:
        ours, true = ours.mean(0, keepdims=True), true.mean(0, keepdims=True)
    window = np.outer(*(np.hanning(side) ** 0.5 for side in true.shape[1:]))
    greys = ((each.mean(0) - each.mean()) * window for each in (true, ours))
    shift, _, _ = registration.phase_cross_correlation(
        *greys, upsample_factor=4, normalization=None
    )  # type: ignore[no-untyped-call]
    side = min(true.shape[1:])
    border = int(min(side / 4, np.abs(shift).max() + 1 + _BORDER * side))
    inner = np.s_[:, border:-border, border:-border]
    ours, true = ndimage.shift(ours, (0, *shift), order=1, mode="nearest")[inner], true[inner]
    span = max(1.0, float(true.max())) if sharp.dtype.kind == "f" else 1.0
    error = float(np.square(ours - true).mean()) / span**2
    ssim = metrics.structural_similarity(ours, true, data_range=span, channel_axis=0)  # type: ignore[no-untyped-call]
    return Likeness(float(-10 * np.log10(max(error, 10 ** (-_EXACT / 10)))), float(ssim))


def _unit(image: Pixels) -> Pixels:
    """Colours first, with the type's white at 1."""
    layers = np.atleast_3d(np.nan_to_num(np.ma.getdata(image), posinf=0, neginf=0))
    white = np.iinfo(image.dtype).max if image.dtype.kind in "ui" else 1
    colours = layers[..., : 3 if layers.shape[2] > 2 else 1]
    return np.asarray(np.moveaxis(colours, 2, 0) / np.float32(white))
