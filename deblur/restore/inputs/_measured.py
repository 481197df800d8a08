"""A measured PSF: mending it, and sampling it as a stack is."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from deblur._errors import InputError
from deblur._typing import Array
from deblur.restore.arrays import kernels
from deblur.restore.inputs._kernel import Voxel

_FAINT, _WIDEST = 1e-3, 255  # the share of the light that may be cut off, and voxels
_HOT, _SEEN = 10, 0.01  # times its neighbours, and a share of the peak
_SAME_SIZE, _MOST_ZOOM = 0.02, 4.0


def as_psf(values: ArrayLike) -> Array:
    """Without its background, about its peak, no larger than it need be, and summing to 1."""
    psf = np.ma.filled(values, 0) if np.ma.isMaskedArray(values) else np.asarray(values)
    if psf.dtype.kind not in "buif" or not psf.size or not np.isfinite(psf).all():
        raise InputError("the PSF is empty, or has taps that are no numbers; give a measured one")
    psf = _without_ground(_without_hot_voxels(_out_of_the_corner(psf.astype(np.float64))))
    if not psf.sum() > 0:
        raise InputError("the PSF is zero, or the same everywhere; give one of a single bead")
    if kernels.has_second_peak(psf.reshape(-1, *psf.shape[-2:]).max(0)):
        raise InputError("the PSF shows more than one bead; crop it to one")
    for axis, middle in enumerate(_middle(psf)):
        shadow = psf.sum(tuple(n for n in range(psf.ndim) if n != axis))
        within = np.bincount(np.abs(np.arange(len(shadow)) - middle), shadow).cumsum()
        reach = min(int(np.searchsorted(within, (1 - _FAINT) * within[-1])), _WIDEST // 2)
        places = np.arange(middle - reach, middle + reach + 1)
        psf = psf.take(places, axis, mode="clip")
        psf.swapaxes(axis, 0)[(places < 0) | (places >= len(shadow))] = 0
    return np.ascontiguousarray(psf / psf.sum(), np.float32)


def _out_of_the_corner(psf: Array) -> Array:
    """A PSF for an FFT has its peak on a face, and goes on beyond the opposite one."""
    light = (psf - np.median(psf)).clip(0)
    soft = ndimage.uniform_filter(light, 3, mode="wrap")
    for axis, at in enumerate(np.unravel_index(soft.argmax(), psf.shape)):
        shadow, side = (
            np.moveaxis(light, axis, 0).reshape(psf.shape[axis], -1).max(1),
            psf.shape[axis],
        )
        if side > 4 and at in (0, side - 1) and min(shadow[[0, -1]]) > 2 * shadow[side // 2]:
            psf = np.fft.fftshift(psf, axis)
    return psf


def _without_hot_voxels(psf: Array) -> Array:
    """A voxel away from the bead that far outshines all of its neighbours takes their level."""
    around = np.ones([1] * (psf.ndim - 2) + [3, 3], bool)
    around.flat[4] = False
    ground, brightest = np.median(psf), ndimage.maximum_filter(psf, footprint=around, mode="mirror")
    is_hot = psf - ground > _HOT * (brightest - ground).clip(0) + _SEEN * (psf.max() - ground)
    mended = np.where(is_hot, brightest, psf)
    bead = np.unravel_index((mended if mended.max() > ground else psf).argmax(), psf.shape)
    core: Any = ..., *(slice(max(0, at - 1), at + 2) for at in bead[-2:])
    mended[core] = psf[core]  # the bead itself may be as tight
    return mended


def _without_ground(psf: Array) -> Array:
    """A camera's offset and its noise show at the rim of the plane of focus."""
    focus = psf[np.unravel_index(psf.argmax(), psf.shape)[:-2]]
    if min(focus.shape) < 7:
        return psf.clip(0)
    rim = np.concatenate([focus[0], focus[-1], focus[:, 0], focus[:, -1]])
    ground, noise = np.median(rim), 1.05 * np.median(np.abs(np.diff(rim)))
    below = np.quantile(psf, 0.02)
    if below > ground - 4 * noise - 0.1 * abs(ground):  # else the rim has its own wings
        psf = psf - ground
        psf *= ndimage.uniform_filter(psf, 3) > 2 * noise / 3 ** (psf.ndim / 2)
    return np.asarray(psf.clip(0))


def _middle(psf: Array) -> list[int]:
    """That of the array, as for any kernel, unless the bead lies plainly elsewhere."""
    peak = np.array(np.unravel_index(psf.argmax(), psf.shape))
    middle = np.array(psf.shape) // 2
    is_near = (np.abs(peak - middle) <= 1).all() or psf[tuple(middle)] > 0.25 * psf.max()
    return list(map(int, middle if is_near else peak))


def at_voxel(psf: Array, own: Voxel, wanted: Voxel) -> Array:
    """The same PSF, sampled as a stack is."""
    zooms = np.divide(own, wanted)
    if np.abs(zooms - 1).max() < _SAME_SIZE:
        return psf
    if not (zooms.max() <= _MOST_ZOOM and zooms.min() > 1 / _MOST_ZOOM**2):
        sizes = ("x".join(f"{side:.3g}" for side in each[::-1]) for each in (own, wanted))
        raise InputError(
            "the PSF's voxels are {} and the stack's are {} micrometres; "
            "give a PSF that was sampled more like the stack".format(*sizes)
        )
    from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

    for axis, zoom in enumerate(zooms.tolist()):
        half = psf.shape[axis] // 2
        reach = math.ceil(half * zoom)
        # Each new voxel gathers the light between its borders.
        borders = (np.arange(-reach, reach + 2) - 0.5) / zoom + half + 0.5
        sums = np.insert(np.cumsum(psf, axis, float), 0, 0, axis)
        gathered = PchipInterpolator(np.arange(2 * half + 2), sums, axis)
        psf = np.diff(gathered(borders.clip(0, 2 * half + 1)), axis=axis)
    return np.ascontiguousarray(psf.clip(0) / psf.clip(0).sum(), np.float32)
