"""What goes wrong while a shutter is open. Each takes planes of light, and gives a `Shot`."""

import math
from typing import NamedTuple

import numpy as np

from deblur.restore.arrays import kernels, local_mean, resample, shapes
from deblur.restore.model import BlurOperator, Field
from fitting.chance import between

_CELLS = 9  # along a side, where the kernel varies


class Shot(NamedTuple):
    """The light as it should have been, as it was, and the kernel at the middle of the frame."""

    sharp: np.ndarray
    blurred: np.ndarray
    kernel: np.ndarray | None = None


def _convolve(light, kernel_at, cells=1):
    """`kernel_at` takes a place, as (down, across) from the middle."""
    shape = np.array(light.shape[1:])
    places = ((np.indices((cells, cells)).reshape(2, -1).T + 0.5) / cells - 0.5) * shape
    local = [kernel_at(place) for place in places]
    local = np.stack([kernels.resize(each, max(map(len, local))) for each in local])
    blur = BlurOperator(Field.even(local, np.arange(cells**2).reshape(cells, -1), shape))
    planes = (np.pad(plane.astype(np.float32), blur.radius, "reflect") for plane in light)
    return np.stack([blur.apply(plane) for plane in planes]).clip(0)


def _shot(light, kernel_at, varies):
    return Shot(light, _convolve(light, kernel_at, _CELLS if varies else 1), kernel_at(np.zeros(2)))


def _side(light):
    return min(light.shape[1:])


def hand_path(rng, length):
    """(instants, 2): a drift with a tremor on top, so that it bends, loops and dwells."""
    time = np.linspace(0, 1, 400)[:, None, None]
    cycles = np.arange(1, 9) * between(rng, 0.12, 0.7)
    sizes = rng.standard_normal((2, 8)) / np.arange(1, 9) ** rng.uniform(1.1, 2.4)
    path = (sizes * np.sin(2 * np.pi * (cycles * time + rng.random((2, 8))))).sum(2)
    return (path - path.mean(0)) * length / np.ptp(path, axis=0).max()


def straight_path(rng, length):
    angle, time = rng.uniform(0, np.pi), np.linspace(0, 1, 400) ** rng.uniform(1, 1.4)
    line = np.outer(time - time.mean(), [np.sin(angle), np.cos(angle)]) * length
    return line + hand_path(rng, between(rng, 0.005, 0.15) * length)


def _move(light, path, sweep, parallax, rng):
    """The camera's rotation moves a corner by `sweep` pixels, and near things move further."""
    radius = math.hypot(*light.shape[1:]) / 2
    angles = hand_path(rng, 1)[:, :1]
    angles *= sweep / radius / np.ptp(angles)
    nearness = rng.normal(0, parallax, 2) / radius

    def kernel_at(place):
        return shapes.exposure(path * np.exp(place @ nearness) + angles * place[::-1] * [1, -1])

    return _shot(light, kernel_at, sweep > 0.5 or parallax > 0.03)


def _shaken(light, rng, path):
    """Every shake has some rotation, from next to none to over half of its length."""
    share = between(rng, 0.01, 0.8)
    return _move(light, path, share * np.ptp(path, axis=0).max(), share * rng.random() / 2, rng)


def _length(light, rng):
    """In a large picture most blurs are about a hundredth of a side."""
    side = _side(light)
    least, most = max(7, side / 170), max(9, min(side / 5, 60 + side / 15))
    return least * (most / least) ** (rng.random() ** max(1, side / 700) ** 1.6)


def shake(light, rng):
    return _shaken(light, rng, hand_path(rng, _length(light, rng)))


def smear(light, rng):
    return _shaken(light, rng, straight_path(rng, _length(light, rng)))


def tremor(light, rng):
    return _shaken(light, rng, hand_path(rng, between(rng, 3.5, 9) * max(1, _side(light) / 1000)))


def rotation(light, rng):
    side = _side(light)
    path = hand_path(rng, between(rng, max(4, side / 100), max(5, side / 16)))
    return _move(light, path, between(rng, 0.008, 0.04) * side, 0, rng)


def drive(light, rng):
    """A long exposure from a moving vehicle, which no one kernel comes near."""
    length = between(rng, 0.05, 0.2) * _side(light)
    path = straight_path(rng, length) + hand_path(rng, rng.uniform(0.1, 0.4) * length)
    return _move(light, path, rng.uniform(0, 0.5) * length, rng.uniform(0.3, 0.7), rng)


def _aperture(rng):
    """A function of the radius: nearly round, with a soft rim that may be brighter or darker."""
    squeeze, rim, slope = between(rng, 0.92, 1.08), between(rng, 1, 2.5), rng.normal(0, 0.25)

    def kernel(radius):
        rows, cols = np.indices((2 * int(1.2 * radius) + 7,) * 2) - int(1.2 * radius) - 3
        distance = np.hypot(rows * squeeze, cols)
        taps = ((radius - distance) / rim + 0.5).clip(0, 1)
        taps *= np.exp(slope * (distance / max(radius, 1)).clip(0, 1) ** 2)
        return kernels.trim(np.float32(taps / taps.sum()))

    return kernel


def defocus(light, rng):
    """Half of the scenes are deep, so that the radius differs across the frame."""
    side, aperture = _side(light), _aperture(rng)
    radius = between(rng, max(2, side / 350), max(4, side / 40))
    depth = rng.normal(0, 0.5, 2) * rng.integers(2) / np.array(light.shape[1:])
    return _shot(light, lambda place: aperture(radius * np.exp(place @ depth)), depth.any())


def quiver(light, rng):
    return _shaken(light, rng, hand_path(rng, between(rng, 3.5, 7.5)))


def near_miss(light, rng):
    """The whole scene is just out of focus."""
    kernel = _aperture(rng)(between(rng, 2, 6))
    return _shot(light, lambda _: kernel, False)


def soft(light, rng):
    """What any lens may leave."""
    return _gaussian(light, between(rng, 0.75, 1.9) * max(1, _side(light) / 700) ** 0.6, rng)


def smooth(light, rng):
    """A missed focus under a lens whose aperture has no rim."""
    return _gaussian(light, between(rng, 2.3, 4) * max(1, _side(light) / 800), rng)


def _gaussian(light, deviation, rng):
    angle = rng.uniform(0, np.pi)
    axes = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    axes *= deviation * np.array([1, rng.uniform(0.6, 1)])
    return _shot(light, lambda _: shapes.oval(axes @ axes.T), False)


def still(light, rng):
    return Shot(light, light)


def resampled(light, rng):
    """The finished picture is softened, and the light is not."""
    return Shot(light, light)


def silhouette(shape, rng, share=None):
    """1 inside a subject that fills that share of the frame, or from a tenth to most of it."""
    rows, cols = np.indices(shape, np.float32) / np.reshape(shape, (2, 1, 1))
    wobble = resample(rng.standard_normal((1, 14, 14)), shape, max(shape) / 12)[0]
    distance = np.hypot(rows - rng.uniform(0.3, 0.8), cols - rng.uniform(0.3, 0.7)) + 0.05 * wobble
    inside = distance < np.quantile(distance[::4, ::4], share or between(rng, 0.1, 0.6))
    return local_mean(inside[None].astype(np.float32), 0.8)


def portrait(light, rng):
    """A sharp subject before a ground that is soft on purpose, so it is its own original."""
    radius = between(rng, 2, 12) * max(1, _side(light) / 700)
    ground = _convolve(light[..., ::-1], lambda _: _aperture(rng)(radius))
    picture = ground + silhouette(light.shape[1:], rng) * (light - ground)
    return Shot(picture, picture)


def receding(light, rng):
    """The blur grows with the distance from a line that is in focus."""
    angle, shape, aperture = rng.uniform(0, np.pi), np.array(light.shape[1:]), _aperture(rng)
    across, focus = np.array([np.sin(angle), np.cos(angle)]) / shape, rng.uniform(-0.35, 0.35)
    growth = between(rng, 5, 16) * max(1, _side(light) / 700)
    blurred = _convolve(light, lambda at: aperture(0.2 + growth * abs(at @ across - focus)), 14)
    return Shot(light, blurred)


def passing(light, rng):
    """A subject moves, and the camera and the ground are still."""
    cover = silhouette(light.shape[1:], rng)
    kernel = shapes.exposure(straight_path(rng, between(rng, 7, max(9, _side(light) / 14))))
    thing = light[:, ::-1] * cover
    moved = _convolve(np.concatenate([thing, cover]), lambda _: kernel)
    return Shot(thing + (1 - cover) * light, moved[:-1] + (1 - moved[-1]) * light)


BLURS = {
    "blurred": {shake: 42, smear: 12, tremor: 13, rotation: 9, defocus: 20, smooth: 4},
    "mild": {quiver: 2, near_miss: 1},
    "soft": {soft: 1, resampled: 1},
    "sharp": {still: 3, portrait: 1},
    "partial": {receding: 1, passing: 1},
}
"""For each group of the manifest, and how often each is drawn."""
