"""Kernels of a known shape: a disk, a Gaussian oval, a straight line, and any trajectory."""

import math

import numpy as np

from deblur._typing import Array

_TAIL = 3.0  # the standard deviations at which an oval is cut off


def disk(radius: float, squeeze: tuple[float, float] = (1, 1)) -> Array:
    """An aperture, made `squeeze` times shorter (down, across)."""
    reach = math.ceil(radius - 0.5)
    down, across = np.indices((2 * reach + 1,) * 2) - reach
    taps = (radius + 0.5 - np.hypot(down * squeeze[0], across * squeeze[1])).clip(0, 1)
    return np.asarray(taps / taps.sum(), np.float32)


def oval(covariance: Array) -> Array:
    """A Gaussian with that 2x2 covariance, whose axes are down and across."""
    reach = math.ceil(_TAIL * math.sqrt(covariance.diagonal().max()))
    places = np.indices((2 * reach + 1,) * 2) - reach
    squares = np.einsum("iyx,ij,jyx->yx", places, np.linalg.inv(covariance), places)
    taps = np.exp(-squares / 2) * (squares <= (_TAIL + 0.5) ** 2)
    return np.asarray(taps / taps.sum(), np.float32)


def line(span: Array) -> Array:
    """An even move by `span`, which is (down, across)."""
    instants = 8 * math.ceil(np.abs(span).max() / 2) + 1
    return exposure(np.outer(np.linspace(-0.5, 0.5, instants), span))


def stroke(length: float, angle: float) -> Array:
    """A line that covers so many pixels, at an angle anticlockwise from the horizontal."""
    half, cosine, sine = max(0, length - 1) / 2, math.cos(angle), math.sin(angle)
    reach = math.ceil(half * max(abs(cosine), abs(sine)) - 1e-9)
    down, across = np.indices((2 * reach + 1,) * 2) - reach
    beyond = (np.abs(across * cosine - down * sine) - half).clip(0)
    taps = (1 - np.hypot(beyond, across * sine + down * cosine)).clip(0).round(9)
    return np.asarray(taps / taps.sum(), np.float32)


def exposure(points: Array, shares: Array | float = 1.0) -> Array:
    """The kernel of a trajectory of (instants, 2). With (kernels, instants) `shares`, a stack."""
    reach = math.ceil(np.abs(points).max())
    down, across = (1 - np.abs(points.T[..., None] - np.arange(-reach, reach + 1))).clip(0)
    taps = (np.asarray(shares)[..., None] * down).mT @ across
    return np.asarray(taps / taps.sum(), np.float32)
