"""The public functions of deblurring."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.optim import DEFAULT_METHOD, History, Stop, prox, run
from deblur.restore._checks import Region, as_box, check_fits, check_settings
from deblur.restore._field import Field, dominant, field_of, mosaic_of
from deblur.restore._given import as_kernel, squared
from deblur.restore._memory import widen_heap
from deblur.restore._meter import Meter, Progress
from deblur.restore._paper import PaperProblem
from deblur.restore.imaging import Mosaic, thread_map
from deblur.restore.search import SMALLEST_SIDE, Context, Finding, Scales, Variety, Verdict, search
from deblur.restore.sharpen import NO_HISTORY, Blur, calibrate, sharpen
from deblur.restore.survey import Photo, Survey

Model: TypeAlias = Literal["default", "paper"]
Known: TypeAlias = ArrayLike | Field | Mapping[str, Any]

_PAPER_EPOCHS = 200
_REASONS = {
    "deblurred": "",
    "sharp": "it is already sharp",
    "flat": "it is too flat to show any blur",
    "small": "it is too small to show its blur",
    "uncertain": "it may be blurred, but no blur that was found would improve it",
}


@dataclass(frozen=True, eq=False)
class Deblurred:
    """What `deblur` found.

    Attributes
    ----------
    image
        The result, with the shape, dtype and range of the input.
    kernel
        The blur: square, non-negative and summing to 1, oriented for true convolution. Where
        it varies, this is the dominant one.
    history
        The solver's last pass over the kernel. It is empty if none was needed.
    verdict
        "deblurred", or why the picture is unchanged: "sharp", "flat", "small" or "uncertain".
    warnings
        Doubts about the result, each with its remedy.
    confidence
        The chance, from 0 to 1, that the best change that was found improves the picture. None
        where no blur was looked for.
    field
        The kernels on their places. It has one cell where one kernel serves the whole picture.
    """

    image: Pixels
    kernel: Array
    history: History
    verdict: Verdict = "deblurred"
    warnings: tuple[str, ...] = ()
    confidence: float | None = None
    field: Field | None = None

    @property
    def reason(self) -> str:
        """Why the picture is unchanged, in words. Empty if it was deblurred."""
        return _REASONS[self.verdict]


def deblur(
    image: ArrayLike,
    kernel_size: int | None = None,
    *,
    strength: float = 1.0,
    region: Region | None = None,
    partial: bool = False,
    linear: bool | None = None,
    model: Model = "default",
    method: str = DEFAULT_METHOD,
    printed: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Deblurred:
    """Remove an unknown blur from a picture.

    Parameters
    ----------
    image : (rows, columns) or (rows, columns, channels) array, or a PIL image
        Grey or RGB, as integers or floats. A second or fourth channel is alpha, and is kept.
        Pixels that are masked, NaN or wholly transparent have no say, and stay as they are.
    kernel_size
        An odd width that holds the blur. Without it, blurs are found up to a quarter of the
        shorter side.
    strength
        Above 1 gives more detail and more noise; below 1, less of both.
    region
        (left, top, width, height) of the part to estimate one kernel from.
    partial
        Also repair a picture that is sharp in some parts: a moving subject, or what lies out of
        focus. The sharp parts keep their pixels.
    linear
        True for counts of light, as an instrument gives them: flux is kept, and peaks may rise.
        False for a photograph. By default the data and its type decide.
    model
        "paper" solves problem (5.2) of the STiBPALM paper as printed, whatever the picture.
    method, printed
        One of `deblur.optim.METHODS`, and whether with its paper's settings. Any but the defaults
        choose the paper's model, because ours is built round STiBPALM-SARAH.
    seed
        Decides which patches are sampled.
    threads
        How many to use; all cores by default. The result does not depend on it.
    progress
        Called now and then with the share done, from 0 to 1.

    Raises
    ------
    InputError
        A ValueError, for an image or a setting that cannot be used.

    Examples
    --------
    >>> from skimage import data
    >>> result = deblur(data.clock(), kernel_size=51)
    >>> result.verdict, result.image.shape, result.kernel.shape
    ('deblurred', (300, 400), (51, 51))
    """
    check_settings(kernel_size, strength, seed, threads)
    photo = Photo(image, linear)
    if model not in ("default", "paper"):
        raise InputError(f"there is no model {model!r}; choose 'default' or 'paper'")
    if model == "paper" or method != DEFAULT_METHOD or printed:
        if region is not None or strength != 1 or partial:
            raise InputError("the paper's model has no region, strength or parts; leave them out")
        return _as_printed(
            photo, kernel_size or 11, method, printed, seed, Meter(progress).finished
        )
    if partial and region is not None:
        raise InputError(
            "a region has one kernel, and partial finds several; give only one of them"
        )
    variety = (
        Variety.REGIONS if partial else Variety.UNIFORM if region is not None else Variety.ROTATION
    )
    with thread_map(threads) as each:
        survey = _survey([photo], region, kernel_size)
        meter = Meter(progress, math.prod(photo.shape) / survey.reduction**2)
        found = search(Context(Scales(survey, kernel_size), variety, seed, each, meter.searched))
        if found.blur:
            result, _ = sharpen(survey, found.blur, strength, each, meter.finished)
        else:
            result = photo.array.copy()
            meter.finished(1)
    blur = found.blur or Blur(Mosaic.of(found.kernel))
    field = field_of(blur.mosaic, blur.reduction, photo.shape)
    return Deblurred(
        result, found.kernel, found.history, found.verdict, found.warnings, found.confidence, field
    )


def estimate_kernel(
    image: ArrayLike | Sequence[Pixels],
    kernel_size: int | None = None,
    *,
    region: Region | None = None,
    linear: bool | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Array:
    """The kernel that `deblur` would find: the identity where it would change nothing.

    `image` may also be a list of arrays that share one blur. The rest is as for `deblur`.
    """
    return find_blur(
        image,
        kernel_size,
        region=region,
        linear=linear,
        seed=seed,
        threads=threads,
        progress=progress,
    ).kernel


def find_blur(
    image: ArrayLike | Sequence[Pixels],
    kernel_size: int | None,
    *,
    region: Region | None,
    linear: bool | None,
    seed: int,
    threads: int | None,
    progress: Progress | None = None,
) -> Finding:
    """`estimate_kernel`, with all that the search found."""
    check_settings(kernel_size, 1, seed, threads)
    several = (
        isinstance(image, list | tuple)
        and len(image) > 0
        and all(isinstance(each, np.ndarray) and each.ndim > 1 for each in image)
    )
    photos = [Photo(each, linear) for each in (image if several else [image])]  # type: ignore[union-attr]
    least = max(SMALLEST_SIDE, 2 * (kernel_size or 0))
    photos = [photo for photo in photos if min(photo.shape) >= least] or photos
    variety = Variety.UNIFORM if several or region is not None else Variety.ROTATION
    with thread_map(threads) as each:
        scales, meter = Scales(_survey(photos, region, kernel_size), kernel_size), Meter(progress)
        found = search(Context(scales, variety, seed, each, meter.searched))
    meter.finished(1)
    return found


def deconvolve(
    image: ArrayLike,
    kernel: Known,
    *,
    strength: float = 1.0,
    linear: bool | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Remove a known blur, and return an array like `image`.

    `kernel` is oriented for true convolution, in any scale, with its middle at `side // 2` or in
    a corner. A pedestal under it, and the noise around it, are taken out. It may also be a `Field`,
    or the stored one that `numpy.load` opens. The rest is as for `deblur`.
    """
    return with_kernel(
        image, kernel, strength=strength, linear=linear, threads=threads, progress=progress
    ).image


def with_kernel(
    image: ArrayLike,
    kernel: Known,
    *,
    strength: float,
    linear: bool | None,
    threads: int | None,
    progress: Progress | None,
    amount: float = 1.0,
) -> Deblurred:
    """`deconvolve`, with the whole result. Only the share `amount` of the change is made."""
    check_settings(None, strength, 0, threads)
    photo, (known, notes) = Photo(image, linear), as_known(kernel)
    if isinstance(known, Field):
        field, given = known, dominant(known)
    else:
        given, taps = squared(known, photo.shape)
        field = field_of(Mosaic.of(taps), 1, photo.shape)
    mosaic = mosaic_of(field, photo.shape)
    if mosaic.size == 1:
        return Deblurred(photo.array.copy(), given, NO_HISTORY, "sharp", notes, field=field)
    with thread_map(threads) as each:
        survey, blur = _survey([photo], None, None), Blur(mosaic, reduction=field.reduction)
        if min(survey.shape) >= SMALLEST_SIDE * field.reduction:
            blur = calibrate(survey, mosaic, field.reduction, each)
        blur = blur._replace(amount=amount * blur.amount)
        result, history = sharpen(
            survey, blur, strength, each, Meter(progress).finished, scored=True
        )
    return Deblurred(result, given, history, warnings=notes, field=field)


def with_shared(
    image: ArrayLike,
    found: Finding,
    *,
    strength: float,
    linear: bool | None,
    threads: int | None,
    progress: Progress | None,
) -> Deblurred:
    """Remove the blur that `find_blur` found in several pictures, of which this may be one."""
    result = with_kernel(
        image,
        found.kernel,
        strength=strength,
        linear=linear,
        threads=threads,
        progress=progress,
        amount=found.blur.amount if found.blur else 0,
    )
    # One sharp picture among them makes the set look sharp, which says nothing of this one.
    verdict = "uncertain" if found.verdict == "sharp" else found.verdict
    return replace(result, verdict=verdict, confidence=found.confidence)


def as_known(kernel: Known) -> tuple[Array | Field, tuple[str, ...]]:
    """A sound kernel or field, and notes on what was done to make it so."""
    if isinstance(kernel, Field | Mapping):
        return Field.from_arrays(kernel.arrays() if isinstance(kernel, Field) else kernel), ()
    return as_kernel(kernel)


def _as_printed(
    photo: Photo, size: int, method: str, printed: bool, seed: int, progress: Progress
) -> Deblurred:
    check_fits(size, photo.shape)
    whole = as_box(None, photo.shape)
    problem = PaperProblem(photo.planes(whole), size)
    found = run(
        method,
        problem,
        problem.start,
        tuning=problem.tuning(printed=printed),
        printed=printed,
        stop=Stop(10**9, _PAPER_EPOCHS, check_every=16),
        seed=seed,
        callback=lambda check: progress(min(1, check.epochs / _PAPER_EPOCHS)),
    )
    image = photo.array.copy()
    photo.store(problem.picture(found.point), whole, image)
    warnings = (f"{method} diverged, so this is its best point; try our settings, or another",)
    kernel = found.point[1]
    field = field_of(Mosaic.of(prox.clip_and_rescale(kernel)), 1, photo.shape)
    return Deblurred(
        image, kernel, found.history, warnings=warnings * (found.status == "diverged"), field=field
    )


def _survey(photos: list[Photo], region: Region | None, size: int | None) -> Survey:
    widen_heap()
    parts = [(photo, as_box(region, photo.shape)) for photo in photos]
    for photo in photos:
        if size and min(photo.shape) >= SMALLEST_SIDE:  # no size would suit a smaller one
            check_fits(size, photo.shape)
    return Survey.of(*parts)
