"""Kernels as people measure, draw and compute them, made into the one form that we use."""

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array
from deblur.restore.arrays import kernels

Voxel = tuple[float, float, float]  # micrometres along z, y and x

_LEAST_SIDE = 5  # a smaller kernel has no room for a ground
_MATTERS = 0.02  # of the kernel's sum
_NOISIEST, _NEGATIVE = 0.12, 0.05  # of the peak
_EVEN = 0.1  # of the ground's level: a blur's own wings fall faster than this
_ROUNDING = 1e-7  # of the peak: a computed kernel has such taps all over
_LONGEST = 2048  # for a kernel that is longer than the picture's shorter side
_GATHERED = 0.4  # of the taps' distance from the middle, once the corners are brought together


def as_kernel(values: ArrayLike) -> tuple[Array, tuple[str, ...]]:
    """As float32, with odd sides and a sum of 1, and notes on what was done to make it so."""
    kernel, notes = _matrix(values), []
    for mend in _without_ground, _centre, _with_odd_sides:
        kernel, note = mend(kernel)
        notes += [note] * bool(note)
        if note and mend is _without_ground and kernels.has_second_peak(kernel):
            notes.append("it has a second peak, which is another bead unless the blur is a shake")
    if kernel.sum() <= 0 or kernel.min() < -_NEGATIVE * kernel.max():
        raise InputError("the kernel is zero or has negative taps; give the weights of a blur")
    kernel = np.maximum(kernel, 0)
    # Rounding must not move a kernel that already sums to 1, or a saved one would not repeat.
    kernel = kernel if abs(kernel.sum() - 1) < 1e-5 else kernel / kernel.sum()
    return np.ascontiguousarray(kernel, np.float32), tuple(notes)


def _matrix(values: ArrayLike) -> Array:
    kernel = np.ma.filled(values, 0) if np.ma.isMaskedArray(values) else np.asarray(values)
    if kernel.ndim > 2 and (kernel := kernel.squeeze()).ndim > 2:
        raise InputError(f"the kernel is a stack of shape {kernel.shape}; give one plane of it")
    if kernel.ndim != 2 or not kernel.size or kernel.dtype.kind not in "buif":
        raise InputError(
            f"the kernel is {kernel.dtype} of shape {kernel.shape}; give a matrix of real numbers"
        )
    if not np.isfinite(kernel).all():
        raise InputError("the kernel has NaN or infinite taps; replace them with numbers")
    return np.asarray(kernel, np.float64)


def _without_ground(kernel: Array) -> tuple[Array, str]:
    """Take out a level that the kernel's rim shares with its inside, and the noise on it."""
    if min(kernel.shape) < _LEAST_SIDE:
        return kernel, ""
    rim, inside = _ring(kernel, 0), _ring(kernel, max(1, min(kernel.shape) // 8))
    ground = float(np.median(rim))
    # From neighbours' differences, so that a slope does not pass for noise.
    noise = 1.05 * float(np.median(np.abs(np.diff(rim))))
    dark = kernel.min() >= 0 and ground - kernel.min() > 2 * (kernel.max() - ground)
    ink = ground - kernel if dark else kernel - ground
    uneven = abs(np.median(inside) - ground) - 4 * noise / np.sqrt(len(inside))
    if uneven > _EVEN * abs(ground) or not 0 <= noise < _NOISIEST * ink.max():
        return kernel, ""
    if ink.min() < -max(6 * noise, _NEGATIVE * ink.max()):
        return kernel, ""
    ink = _above_noise(ink, noise)
    if dark:  # unless it is a disk in a tight box, with dark corners
        drawn = _ring(ink, 0).sum() < ink.sum() / 2 and np.median(ink) == 0
        return (ink, "the kernel is dark on white, so it was inverted") if drawn else (kernel, "")
    if np.maximum(kernel, 0).sum() - ink.sum() < _MATTERS * ink.sum() and kernel.min() >= 0:
        return kernel, ""
    if abs(ground) > noise / 2:
        return ink, f"a background of {ground:.4g} was taken from the kernel"
    return ink, "the noise around the kernel was set to zero" * bool(noise > 1e-6 * ink.max())


def _ring(kernel: Array, depth: int) -> Array:
    box = kernel[depth : len(kernel) - depth, depth : kernel.shape[1] - depth]
    return np.concatenate([box[0, :-1], box[:-1, -1], box[-1, :0:-1], box[:0:-1, 0]])


def _above_noise(ink: Array, noise: float) -> Array:
    """Keep a tap that stands out alone, or together with its neighbours."""
    around = np.mean([np.roll(ink, (i - 1, j - 1), (0, 1)) for i, j in np.ndindex(3, 3)], 0)
    return np.where((ink > 4.5 * noise) | (around > 1.4 * noise), np.maximum(ink, 0), 0)


def _centre(kernel: Array) -> tuple[Array, str]:
    def distance(taps: Array) -> float:
        offsets = np.indices(taps.shape) - np.array(taps.shape)[:, None, None] // 2
        return float((np.maximum(taps, 0) * np.hypot(*offsets)).sum())

    shifted = np.fft.fftshift(kernel)
    if max(kernel.shape) < _LEAST_SIDE or distance(shifted) >= _GATHERED * distance(kernel):
        return kernel, ""
    return shifted, "the kernel's origin is in a corner, so it was moved to the middle"


def _with_odd_sides(kernel: Array) -> tuple[Array, str]:
    rows, cols = kernel.shape
    note = f"the kernel is {cols}x{rows}, so its middle is taken at {cols // 2},{rows // 2} from 0"
    return np.pad(kernel, [(0, 1 - rows % 2), (0, 1 - cols % 2)]), note * (not rows * cols % 2)


def in_a_square(kernel: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
    """A kernel in a square, and in the smallest one, unless it is too large for the picture."""
    taps = kernel * (kernel > _ROUNDING * kernel.max())
    first, last = kernels.extent(taps)
    rows, cols = (last - first + 1).astype(int)
    reach, most = int(max(*-first, *last)), max(_LONGEST, 2 * min(shape)) // 2
    if rows > shape[0] or cols > shape[1] or reach > most:
        raise InputError(
            f"a kernel of {cols}x{rows} is too large for {shape[1]}x{shape[0]} pixels; "
            "give one that is no larger than the picture" + "'s shorter side" * (reach > most)
        )
    side = min(max(kernel.shape), 2 * most + 1)
    return kernels.resize(kernel, side), kernels.resize(taps, 2 * reach + 1)
