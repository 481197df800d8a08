"""The public functions of deblurring."""

import copy
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._forks import cached_property
from deblur._result import Candidate, Deblurred
from deblur._typing import Array, Pixels
from deblur.optim import DEFAULT_METHOD
from deblur.restore import (
    MOST_FRAMES,
    Known,
    Measured,
    Merged,
    ModelName,
    Options,
    Photo,
    Progress,
    Psf,
    Region,
    Search,
    Stack,
    Voxel,
    as_known,
    check_axes,
    find_blur,
    in_order,
    is_flat,
    measure_pictures,
    merge_burst,
    no_progress,
    remove_blur,
    remove_from_stack,
    softness_of,
)

_LEAST_SIDE, _GLANCE = 8, 20_000  # pixels


def deblur(
    image: ArrayLike,
    kernel_size: int | None = None,
    *,
    kernel: Known | None = None,
    amount: float | None = None,
    candidate: int | None = None,
    channel_axis: int | None = -1,
    strength: float = 1.0,
    region: Region | None = None,
    partial: bool = False,
    linear: bool | None = None,
    model: ModelName = "default",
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
        shorter side, and ordinary softness is left alone.
    kernel
        A known or described blur, as for `deconvolve`, in place of a search.
    amount
        The share of the change to make, from 0 to 1, everywhere and whatever the verdict would
        be. By default the check of the result decides.
    candidate
        Which of the result's `candidates` to use, from 1. Any but the search's own choice is used
        in full, unless there is an `amount`.
    channel_axis
        The axis of the colours, as in scikit-image. None says that there is none.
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
    options = Options.from_arguments(locals())
    sharp, decision = remove_blur(
        _channels_last(image, channel_axis), options, progress or no_progress
    )
    result = Deblurred.of(_channels_back(sharp, channel_axis), decision)
    if decision.verdict in ("sharp", "soft") and kernel is None and not decision.candidates:
        return _Unsearched(**vars(result), _given=(sharp, options))
    return result


@dataclass(frozen=True, eq=False)
class _Unsearched(Deblurred):
    """The result for a plainly fine picture, which is searched only if its candidates are read."""

    _given: tuple[Pixels, Options] = field(kw_only=True, repr=False)

    @cached_property
    def candidates(self) -> tuple[Candidate, ...]:
        image, options = self._given
        return tuple(
            map(Candidate.of, find_blur([image], replace(options, listed=True)).candidates)
        )


def estimate_kernel(
    image: ArrayLike | Sequence[Pixels],
    kernel_size: int | None = None,
    *,
    channel_axis: int | None = -1,
    region: Region | None = None,
    linear: bool | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Array:
    """The kernel that `deblur` would find: the identity where it would change nothing.

    `image` may also be a list of arrays that share one blur. The rest is as for `deblur`.
    """
    several = (
        isinstance(image, list | tuple)
        and len(image) > 0
        and all(isinstance(each, np.ndarray) and each.ndim > 1 for each in image)
    )
    images = [_channels_last(each, channel_axis) for each in (image if several else [image])]  # type: ignore[union-attr]
    options = Options.from_arguments(locals(), shared_kernel=several)
    return find_blur(images, options, progress or no_progress).estimate.kernel


def deconvolve(
    image: ArrayLike,
    kernel: Known,
    *,
    axes: str | None = None,
    kernel_axes: str | None = None,
    voxel_size: Voxel | None = None,
    amount: float | None = None,
    channel_axis: int | None = -1,
    strength: float = 1.0,
    linear: bool | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Remove a known blur, and return an array like `image`.

    `kernel` is oriented for true convolution, in any scale, with its middle at `side // 2` or in
    a corner. A pedestal under it, and the noise around it, are taken out. It may also be a `Field`,
    or the stored one that `numpy.load` opens. Or it is described, in pixels and in degrees
    anticlockwise from the horizontal, as "motion:LENGTH,ANGLE", "disk:RADIUS" or "gaussian:SIGMA".
    Without numbers, those are fitted to the picture. "stars" takes it from the picture's own stars
    or beads, and "widefield:APERTURE,NANOMETRES,INDEX" from a microscope's optics.

    Parameters
    ----------
    axes
        A letter for each axis of a stack, as in "ZYX" or "TCZYX". If the kernel has a z axis too,
        each channel and time point is deconvolved as a volume, and otherwise plane by plane. With
        a kernel of three such axes, "ZYX" is understood.
    kernel_axes
        The same for a kernel that has a z axis or channels. By default "ZYX" or "CZYX", or "YXC"
        where the last of three has a length of 3.
    voxel_size
        Micrometres along z, y and x, for "widefield".

    The rest is as for `deblur`.
    """
    if kernel is None:
        raise InputError("the kernel is None; give one, or call deblur to find it")
    if kernel_axes is not None:
        taps = np.asanyarray(kernel)
        kernel = Measured.of(in_order(taps, check_axes(kernel_axes, taps.shape), "CZYX"))
    options, progress = Options.from_arguments(locals()), progress or no_progress
    if axes is None and np.ndim(image) == 3:
        known = as_known(kernel)[0]
        is_stack = isinstance(known, Psf) and channel_axis in (-1, None) and np.shape(image)[2] > 4
        axes = "ZYX" if is_stack else None
    if axes is not None:
        options.check()
        stack = Stack(_channels_last(image, -1), axes, kernel, voxel_size)
        return remove_from_stack(stack, options, progress)[0]
    sharp, _ = remove_blur(_channels_last(image, channel_axis), options, progress)
    return _channels_back(sharp, channel_axis)


def merge(
    frames: Iterable[ArrayLike],
    *,
    reference: int | None = None,
    max_frames: int = MOST_FRAMES,
    channel_axis: int | None = -1,
    strength: float = 1.0,
    linear: bool | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Merged:
    """Make one sharp picture from several shaken frames of one scene.

    Parameters
    ----------
    frames
        Images as for `deblur`, which need not be registered. One of another scene or size is left
        out, with a warning in the result.
    reference
        The index of the frame whose viewpoint is kept, and which shows whatever moved. By default
        it is the sharpest.
    max_frames
        Of more, only the sharpest are kept in memory and used.

    The rest is as for `deblur`.

    Raises
    ------
    InputError
        If fewer than two frames can be used.
    """
    if isinstance(frames, str | os.PathLike):
        raise InputError(f"{frames} is a path, and this takes arrays; for files, run deblur merge")
    options = Options.from_arguments(locals())
    # A camera's loop may yield every frame in one buffer.
    own = frames if isinstance(frames, list | tuple | np.ndarray) else map(copy.deepcopy, frames)
    images = (_channels_last(each, channel_axis) for each in own)
    result, _ = merge_burst(images, options, reference, max_frames, progress or no_progress)
    return replace(result, image=_channels_back(result.image, channel_axis))


def measure_blur(image: ArrayLike, *, channel_axis: int | None = -1) -> float:
    """About how wide the blur is, in pixels: near 1 for a picture that is sharp, if only in part.

    Ordinary softness counts too. Above 3, `deblur` does not call the picture sharp.

    It takes a first look and no search, so it suits sorting many pictures. It is NaN for a picture
    that is blank, or only a few pixels wide.

    Examples
    --------
    >>> from skimage import data
    >>> measure_blur(data.clock()) > 10 > measure_blur(data.camera())
    True
    """
    survey = measure_pictures([Photo(_channels_last(image, channel_axis))])
    if min(survey.shape) < _LEAST_SIDE or is_flat(Search(survey).entire(_GLANCE)):
        return math.nan
    return softness_of(survey)


def _channels_last(image: ArrayLike, axis: int | None) -> ArrayLike:
    if isinstance(image, str | os.PathLike):
        raise InputError(
            f"{image} is a path, and this takes an array; for files, call deblur_files"
        )
    if axis == -1:
        return image
    array = np.asanyarray(image)
    if axis is None and array.ndim > 2:
        raise InputError(f"its shape is {array.shape}, so it has channels; give their channel_axis")
    if axis is not None and not (isinstance(axis, Integral) and array.ndim == 3 and -3 <= axis < 3):
        raise InputError(
            f"its shape is {array.shape}, so channel_axis cannot be {axis}; leave it out"
        )
    return array if axis is None else np.moveaxis(array, axis, -1)


def _channels_back(image: Pixels, axis: int | None) -> Pixels:
    return image if axis is None or axis == -1 else np.moveaxis(image, -1, axis).copy()
