"""Arrays with named axes: each channel and time point in turn, as a volume or plane by plane."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.restore.arrays import kernels
from deblur.restore.inputs._kernel import Voxel
from deblur.restore.inputs._known import Known, as_known
from deblur.restore.inputs._psfs import Psf


def check_axes(axes: object, shape: tuple[int, ...]) -> str:
    """In capitals. S, for the samples of a colour, becomes C unless there are both."""
    names = axes.upper() if isinstance(axes, str) else ""
    if len(set(names)) != len(names) or len(names) != len(shape) or not {*"YX"} <= {*names}:
        raise InputError(
            f"its shape is {shape}, so its axes cannot be {axes!r}; give a letter for each, "
            'with Y and X among them, as in "ZYX" or "TCZYX"'
        )
    return names if "C" in names else names.replace("S", "C")


def in_order(array: Pixels, axes: str, last: str) -> Pixels:
    """A view that ends in those axes. It gets those that it lacks, with a length of 1."""
    missing = [name for name in last if name not in axes]
    places = [(axes + "".join(missing)).index(name) for name in last]
    return np.moveaxis(array[..., *[None] * len(missing)], places, range(-len(last), 0))


class Stack:
    """An array with those axes, in the pieces that are deconvolved apart.

    Attributes
    ----------
    pieces
        Each volume or plane, its kernel, and its place in `result`.
    kernels
        One for each channel, from a PSF. Any other kernel serves every plane as it is.
    """

    def __init__(self, image: ArrayLike, axes: str, kernel: Known, voxel: Voxel | None) -> None:
        array, (known, _) = np.asanyarray(image), as_known(kernel)
        self.result, axes = array.copy(), check_axes(axes, array.shape)
        given, made = in_order(array, axes, "CZYX"), in_order(self.result, axes, "CZYX")
        if array.dtype.kind not in "uif" or not array.size:
            raise InputError(f"it is {array.dtype} of shape {array.shape}; give integers or floats")
        *others, count, planes, _, _ = given.shape
        is_deep = isinstance(known, Psf) and known.is_deep(planes)
        if is_deep and planes == 1:
            raise InputError(
                "the PSF has a z axis, and it has none; give a stack, or one plane of it"
            )
        self.kernels: list[Array] = []
        if isinstance(known, Psf):
            firsts = given[(0,) * len(others)][:, slice(None) if is_deep else 0]
            self.kernels = [known.kernel(firsts[n], n, count, voxel) for n in range(count)]
        own: Sequence[Known] = self.kernels or [kernel] * count
        places = np.ndindex(given.shape[: -3 if is_deep else -2])
        self.pieces = [(given[at], own[at[len(others)]], made[at]) for at in places]


def mean_kernel(channels: Sequence[Array]) -> Array:
    """One that stands for them all. Of a PSF with a z axis, its brightest along that counts."""
    flat = [each if each.ndim == 2 else each.max(0) / each.max(0).sum() for each in channels]
    size = max(max(each.shape) for each in flat)
    return np.asarray(np.mean([kernels.resize(each, size) for each in flat], 0))
