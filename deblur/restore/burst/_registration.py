"""Finding the homography between two frames, from coarse to fine, by Lucas and Kanade's method."""

import math
from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import differences, local_mean, quantile, shrink, warp
from deblur.restore.measure import Photo, View

_PIXELS, _SHARPNESS_PIXELS = 250_000, 1_000_000
_COARSEST, _JUDGED = 32, 100  # pixels, along a shorter side
_STEPS, _FINEST_STEPS = 10, 3
_BLOCKS = 5  # along a shorter side
_SHADING = 5  # pixels
_FARTHEST = 0.25  # of a side


def scaling(factor: float) -> Array:
    """From the pixels of a picture that is that many times smaller to those of the picture."""
    return np.array([[factor, 0, (factor - 1) / 2], [0, factor, (factor - 1) / 2], [0, 0, 1]])


class Thumbnail(NamedTuple):
    """All that is needed of a frame to rank it and to register it."""

    sharpness: float  # the power of its finest edges, beside that of wider ones
    factor: int
    planes: Array
    weights: Array

    @classmethod
    def of(cls, photo: Photo) -> Self:
        rows, cols = photo.shape
        fine, factor = (math.sqrt(rows * cols / n) for n in (_SHARPNESS_PIXELS, _PIXELS))
        fine = min(math.ceil(fine), rows, cols)
        view = View.of([(photo, (slice(0, rows), slice(0, cols)))], 1 / fine)
        grey, more = view.grey(), math.ceil(factor / fine)
        # Noise is finer still, and a blur shows most along its own direction.
        near, far = (_edge_power(local_mean(grey, radius)) for radius in (0.8, 4))
        ratios = np.log(near / far)  # what is sharp in a few blocks alone may have moved there
        sharpness = float(np.average(ratios.clip(None, np.quantile(ratios, 0.8)), None, far**0.5))
        small = shrink(view.planes[0], more), shrink(view.weights, more)[0]
        return cls(sharpness, fine * more, *small)

    def pyramid(self) -> list[Array]:
        """Of its detail alone, at one contrast, the finest first."""
        levels = [self.planes.mean(0, keepdims=True)]
        while min(levels[-1].shape[1:]) >= 2 * _COARSEST:
            levels.append(shrink(levels[-1], 2))
        details = (local_mean(each, 0.8) - local_mean(each, _SHADING) for each in levels)
        return [each / (each.std() + np.float32(1e-9)) for each in details]


def _edge_power(grey: Array) -> Array:
    """In each block, the geometric mean of the gradients' power along its two axes."""
    down, across = differences(grey)
    side = max(1, min(grey.shape[1:]) // _BLOCKS)
    yy, xx, xy = shrink(np.concatenate([down * down, across * across, down * across]), side)
    return np.asarray(np.sqrt((yy.astype(float) * xx - xy * xy).clip(1e-30)))


class Registration(NamedTuple):
    homography: Array  # from the reference's pixels to the frame's
    gains: Array  # on each colour's values, to give them the reference's exposure
    likeness: float  # a correlation


def register(frame: Thumbnail, reference: Thumbnail, fixed: list[Array]) -> Registration:
    """`fixed` is the reference's pyramid."""
    matrix, likeness = _fit_homography(frame.pyramid(), fixed)
    both = np.concatenate([frame.planes, frame.weights[None]])
    seen, inside = warp(both, matrix, reference.weights.shape)
    gains = _gains(seen[:-1], reference.planes, seen[-1] * inside * reference.weights)
    return Registration(scaling(frame.factor) @ matrix @ scaling(1 / frame.factor), gains, likeness)


def likeness(frame: Thumbnail, other: Thumbnail) -> float:
    """As that of their registration, from the coarse levels alone."""
    moving, fixed = frame.pyramid(), other.pyramid()
    fine = sum(min(level.shape[1:]) > _JUDGED for level in fixed[:-1])
    return _fit_homography(moving[fine:], fixed[fine:])[1]


def _fit_homography(moving: list[Array], fixed: list[Array]) -> tuple[Array, float]:
    """The homography between two pyramids, and how alike it makes them."""
    matrix, judged = _shift_between(moving[-1][0], fixed[-1][0]), 0.0
    for depth in reversed(range(len(fixed))):
        for _ in range(_STEPS if depth or len(fixed) == 1 else _FINEST_STEPS):
            matrix, alike = _gauss_newton_step(matrix, moving[depth], fixed[depth][0])
        if min(fixed[depth].shape[1:]) <= _JUDGED or depth == len(fixed) - 1:
            judged = alike
        matrix = scaling(2) @ matrix @ scaling(1 / 2) if depth else matrix
    return matrix, judged


def _shift_between(moving: Array, fixed: Array) -> Array:
    overlaps = np.fft.irfft2(np.fft.rfft2(moving) * np.fft.rfft2(fixed).conj(), fixed.shape)
    down, across = (np.fft.fftfreq(side) for side in fixed.shape)
    overlaps[np.hypot(down[:, None], across) > _FARTHEST] = -math.inf
    row, col = np.unravel_index(overlaps.argmax(), overlaps.shape)
    return np.array([[1, 0, down[row] * len(down)], [0, 1, across[col] * len(across)], [0, 0, 1]])


def _gauss_newton_step(matrix: Array, moving: Array, fixed: Array) -> tuple[Array, float]:
    """One Gauss-Newton step, under Cauchy's loss so that what moved has little say."""
    (seen,), weights = warp(moving, matrix, fixed.shape)
    errors, (rows, cols), unit = fixed - seen, fixed.shape, max(fixed.shape) / 2
    local = local_mean(np.square(errors)[None], 2)[0]
    weights /= 1 + local / np.float32(4 * quantile(local[::2, ::2], 0.7) + 1e-6)
    power = (weights * seen * seen).sum() * (weights * fixed * fixed).sum()
    likeness = float((weights * seen * fixed).sum() / np.sqrt(power + 1e-12))

    y, x = ((np.arange(n, dtype=np.float32) - n / 2) / unit for n in (rows, cols))
    y, (down, across) = y[:, None], np.gradient((seen + fixed) * (unit / 2))
    outward = -(down * y + across * x)
    columns = [down * y, down * x, down, across * y, across * x, across, outward * y, outward * x]
    jacobian = np.reshape(columns, (8, -1))
    weighted = jacobian * weights.ravel()
    normal = (weighted @ jacobian.T).astype(float)
    normal += (1e-4 * normal.trace() + 1e-9) * np.eye(8)
    step = np.eye(3) + np.r_[np.linalg.solve(normal, weighted @ errors.ravel()), 0].reshape(3, 3)
    centred = np.array([[unit, 0, rows / 2], [0, unit, cols / 2], [0, 0, 1]])
    return matrix @ centred @ step @ np.linalg.inv(centred), likeness


def _gains(ours: Array, theirs: Array, weights: Array) -> Array:
    """A median ratio, over the parts that are neither black nor clipped."""
    ours, theirs, (whole,) = (shrink(each, 8) for each in (ours, theirs, weights[None]))
    sound = (whole > 0.99) & (np.minimum(ours, theirs) > 0.1) & (np.maximum(ours, theirs) < 0.9)
    ratios = theirs / np.maximum(ours, 0.1)
    medians = [np.median(r[s]) if s.any() else 1 for r, s in zip(ratios, sound, strict=True)]
    return np.array(medians, np.float32)
