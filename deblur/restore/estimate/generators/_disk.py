"""Missed focus: a disk, sized by the dark rings that it leaves in the spectrum."""

import math

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import shapes
from deblur.restore.estimate.generators._generator import Generator, Setting
from deblur.restore.measure import Spectrum

_LEAST_RADIUS = 1.0  # pixels
_RADIUS_STEP = 1.02
_LEAK = 0.002  # no real blur's bands are darker than this
# A sharp scene's gradients fade a little with frequency; the floor may be white noise or flat.
_SLOPES, _STIFFNESS = np.array([0, -0.4, 0, 0.5, 0]), np.array([1e-9, 0.05, 1e-9, 0.01, 0.001])
_IN_SCENE, _IN_FLOOR = np.array([[1, 1, 0, 0, 1], [0, 0, 1, 1, 1]], bool)  # each of those terms
_FITTING_STEPS = 15


class Disk(Generator):
    name, family = "disk", "disk"
    refinement = ()  # that would only spoil it

    def propose(self, setting: Setting) -> list[Array]:
        return [best_disk(setting.spectrum, setting.room)]


def best_disk(spectrum: Spectrum, size: int) -> Array:
    """The defocus, at most `size` wide, that best explains the spectrum's mean on rings.

    For every radius at once, Gauss-Newton fits scene x disk + floor, where the scene and the
    floor are powers of the frequency.
    """
    frequency, observed = spectrum.rings()
    count = math.log(max(size / 2 / _LEAST_RADIUS, 1), _RADIUS_STEP)
    radii = _LEAST_RADIUS * _RADIUS_STEP ** np.arange(int(count) + 1)
    phases = np.linspace(0, np.pi * size / 2, 16 * size)
    gain = np.interp(np.outer(radii, 2 * np.pi * frequency), phases, _airy(phases)) + _LEAK
    weight, octave = 1 / (frequency + 0.05), np.log(frequency / frequency[0])
    ones, curve = np.ones_like(octave), np.square(frequency / frequency[-1])
    terms = np.array([ones, octave, ones, octave - octave.mean(), curve])
    fit = np.add([observed[0], 0, observed.min(), 0, 0], np.tile(_SLOPES, (len(radii), 1)))
    gain, weight, terms, observed, fit = (
        each.astype(np.float32) for each in (gain, weight / weight.sum(), terms, observed, fit)
    )
    scene_terms, floor_terms = terms * _IN_SCENE[:, None], terms * _IN_FLOOR[:, None]
    for _ in range(_FITTING_STEPS):
        scene, floor = gain * np.exp(fit @ scene_terms), np.exp(fit @ floor_terms)
        error, share = observed - np.log(scene + floor), (scene / (scene + floor))[:, None]
        jacobian = floor_terms + share * (scene_terms - floor_terms)
        cost = np.square(error) @ weight + np.square(fit - _SLOPES) @ _STIFFNESS
        weighted = jacobian * weight
        pull = weighted @ error[..., None] - (_STIFFNESS * (fit - _SLOPES))[..., None]
        fit += np.linalg.solve(weighted @ jacobian.mT + np.diag(_STIFFNESS + 0.01), pull)[..., 0]
    return shapes.disk(float(radii[cost.argmin()]))


def _airy(phases: Array) -> Array:
    """A unit disk's power, (2 J1(x) / x)^2, as the cosine transform of its shadow."""
    angles = np.linspace(0, np.pi / 2, int(phases[-1]) + 16)
    angles = (angles[1:] + angles[:-1]) / 2
    waves, shadow = np.cos(np.outer(phases, np.cos(angles)), dtype=np.float32), np.sin(angles) ** 2
    return np.asarray(np.square(waves @ shadow / shadow.sum()))
