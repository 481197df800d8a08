"""A long shake, read from the spectrum alone. That needs no edges, so grass and cloud will do."""

import math

import numpy as np

from deblur._native import native
from deblur._typing import Array
from deblur.restore.arrays import shapes
from deblur.restore.estimate.blind import recipe, refine
from deblur.restore.estimate.generators._generator import Generator, Setting
from deblur.restore.estimate.generators._trajectories import (
    Trajectories,
    race,
    random_trajectories,
    trace,
)
from deblur.restore.fitted import SETTINGS
from deblur.restore.measure import MOST_REACH, Spectrum, View, lag_window
from deblur.restore.model import Poses

_FITTED = SETTINGS["trajectory"]
# Each round's frequencies along an axis, and its trajectory's cosines and instants.
_ROUNDS = (12, 7, 20), (20, 9, 28), (32, 12, 40), (48, 12, 56)
_SHORTEST, _LONGEST, _REACH = 0.2, 0.95, 1.6  # multiples of the room
_FINEST = 0.4  # cycles a pixel
_LEAST_ROOM = 9  # pixels
_RETREAT = 1.6  # the reduction at which refining begins
_NEAREST = 4  # pixels: shorter lags are mostly the scene's own


class Bands(Trajectories):
    """A trajectory costs its cepstrum's correlation with the picture's, negated.

    Only `side` frequencies along each axis are seen. What a scene has of its own is left out of
    both: a slope, more power in some directions, and lags straight down or across.
    """

    def __init__(
        self, spectrum: Spectrum, room: int, side: int, cosines: int, instants: int
    ) -> None:
        self._period = period = len(spectrum.power)
        self._orders = orders = np.arange(side := min(side, int(_FINEST * period)))
        spacing = period / side / 2  # of the lags, in pixels
        pace, steps = _FITTED["pace"] * spacing, int(_FITTED["steps"])
        super().__init__(cosines=cosines, instants=instants, steps=steps, pace=pace)
        radius, angle = np.hypot(orders[:, None], orders), np.arctan2(orders[:, None], orders)
        seen = (radius > 0) & (radius < side)
        turns = np.array([2 * angle, 4 * angle])
        even = np.array([np.ones_like(angle), radius, np.log(radius + 1), *np.cos(turns)])
        trends = np.zeros((2, len(even), side * side))
        for own, forms in zip(trends, (even, np.sin(turns)), strict=True):
            own[: len(forms)] = np.linalg.qr((forms * seen).reshape(len(forms), -1).T)[0].T
        phases, shares = np.outer(orders, orders) * (np.pi / side), np.where(orders, 1, 0.5)
        transforms = np.array([np.cos(phases) * shares, np.sin(phases)])
        self._frequencies, self._trends = np.array([radius / period, seen]), trends
        self._transforms = np.array([transforms, transforms.mT])

        lag, axial = radius * spacing, np.where(orders, 1, _FITTED["axial"]) * np.sqrt(shares)
        near = np.exp(-np.square(lag / max(_NEAREST, 1.2 * spacing)))
        weights = (1 - near) * np.sqrt(lag + 1) * (lag < 1.25 * room) * np.outer(axial, axial)
        target = _unit(self._cepstrum(spectrum.power) * weights)
        faded = np.sqrt(lag_window(orders / side))  # the picture's far lags are, too
        lags = np.array([weights * np.outer(faded, faded), *target])
        self._tables = [
            self._frequencies,
            trends.reshape(2, -1, side, side),
            self._transforms,
            lags,
        ]

    def measure(self, points: Array) -> tuple[Array, Array]:
        # The power falls with the length, and the bands are dark only down to a share of it.
        moves = points[:, 1:] - points[:, :-1]
        lengths = np.abs(moves.view(np.result_type(moves, 1j))) + 1e-6
        if self._tables[0].dtype != points.dtype:
            self._tables = [each.astype(points.dtype) for each in self._tables]
        out, gradients = np.empty((2, len(points)), points.dtype), np.empty_like(points)
        given = points, lengths.sum((1, 2)), 2 * np.pi / self._period, _FITTED["floor"]
        frequencies, trends, transforms, lags = self._tables
        native.band_likeness(*given, frequencies, trends, transforms, lags, out, gradients)
        stretch = moves * (out[1, :, None, None] / lengths)
        gradients[:, 1:] += stretch
        gradients[:, :-1] -= stretch
        return -out[0], -gradients

    def _cepstrum(self, power: Array) -> Array:
        """Its even and odd parts, from a power over half of the grid."""
        ahead, behind = (np.log(power[way * self._orders][:, self._orders]) for way in (1, -1))
        parts = np.array([ahead + behind, ahead - behind]) * self._frequencies[1]
        along = self._trends @ parts.reshape(2, -1, 1)
        parts -= (self._trends.mT @ along).reshape(parts.shape)
        return np.asarray(self._transforms[0] @ parts @ self._transforms[1])


class Trajectory(Generator):
    name = "trajectory"

    def propose(self, setting: Setting) -> list[Array]:
        """A trajectory and its mirror image have one spectrum, so the edges refine both."""
        view, room, seed = setting.view, setting.room, setting.seed
        kernel = best_trajectory(view, room, seed)
        given = view.zoom, room, recipe(), seed, setting.pool, _RETREAT
        starts = map(Poses.of, [kernel, kernel[::-1, ::-1].copy()])
        return list(setting.pool(lambda start: refine(view, start, *given)[0].kernel, starts))


def best_trajectory(view: View, room: int, seed: int) -> Array:
    """The kernel whose bands are most like the picture's."""
    room = max(room, _LEAST_ROOM)
    reach, rng = min(MOST_REACH, math.ceil(_REACH * room)), np.random.default_rng(seed)
    spectrum = Spectrum.with_even_contrast(view.grey(1.6), view.weights, reach)
    lengths = room * rng.uniform(_SHORTEST, _LONGEST, int(_FITTED["starts"]))
    rounds = (Bands(spectrum, room, *each) for each in _ROUNDS)
    trajectory, _ = race(
        random_trajectories(rng, lengths, _ROUNDS[0][1], 2), rounds, _FITTED["kept"]
    )
    return shapes.exposure(trace(trajectory, 8 * room))


def _unit(values: Array) -> Array:
    return np.asarray(values / (np.linalg.norm(values) + 1e-20))
