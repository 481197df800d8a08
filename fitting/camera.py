"""From light to pixels: a lens, a sensor and its firmware."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from deblur.restore.arrays import local_mean
from fitting.chance import between


class Camera(NamedTuple):
    gamma: float  # 1 stands for a blur that acted on the values themselves
    contrast: float  # of an S-shaped curve
    lens: float  # the deviation of its own softness, in pixels
    noise: float  # the deviation at mid-grey
    grain: float  # the pixels over which demosaicing spreads it
    denoising: float  # detail below this many deviations is smeared
    sharpening: float
    radius: float  # of those two
    quality: int | None  # of its JPEG

    @classmethod
    def random(cls, rng, *, linear):
        """A linear one has no firmware, and white noise."""
        quality = int(rng.integers(72, 98)) if rng.random() < (0.3 if linear else 0.85) else None
        lens = rng.choice([0, 0, rng.uniform(0.3, 0.6)])
        if linear:
            return cls(1, 0, lens, between(rng, 0.002, 0.03), 0, 0, 0, 1, quality)
        contrast, denoising, sharpening = (rng.random(3) < [0.6, 0.45, 0.6]) * rng.uniform(
            0, [0.09, 3, 1.1]
        )
        sensor = between(rng, 0.0015, 0.022), rng.uniform(0.3, 0.9)
        firmware = denoising, sharpening, between(rng, 0.8, 1.8)
        return cls(rng.uniform(1.8, 2.4), contrast, lens, *sensor, *firmware, quality)

    def develop(self, light, rng=None):
        """Bytes, as (rows, columns, colours). Without a generator there is no noise."""
        light = np.ascontiguousarray(light, np.float32)
        light = local_mean(light, self.lens) if self.lens else light
        values = light.clip(1e-9, 1.5) ** np.float32(1 / self.gamma)
        if rng is not None:
            noise = rng.standard_normal(values.shape, np.float32)
            noise = local_mean(noise, self.grain) if self.grain else noise
            values += noise * np.float32(self.noise / noise[0, :200].std())
        if self.contrast:
            values -= np.float32(self.contrast) * np.sin(2 * np.pi * values.clip(0, 1))
        if self.denoising or self.sharpening:
            detail = values - local_mean(values, self.radius)
            squares, smeared = detail * detail, float(self.denoising * self.noise) ** 2 + 1e-12
            values += detail * (float(1 + self.sharpening) * squares / (squares + smeared) - 1)
        return np.rint(255 * values.clip(0, 1)).astype(np.uint8).transpose(1, 2, 0)


def soft_lens(rng):
    """A function of light, and its core's deviation.

    The original keeps this softness, though no search can tell it apart.
    """
    core, halo, share = between(rng, 0.5, 1.3), between(rng, 1.5, 5), rng.uniform(0, 0.35)

    def softened(light):
        light = np.ascontiguousarray(light, np.float32)
        return (1 - share) * local_mean(light, core) + share * local_mean(light, halo)

    return softened, core


def glare(rng):
    """A function of light: a lens scatters some far and wide. A kernel may take that up as haze."""
    reach, share = between(rng, 0.004, 0.03), between(rng, 0.04, 0.3)

    def scattered(light):
        light, radius = np.ascontiguousarray(light, np.float32), reach * min(light.shape[1:])
        halo = local_mean(light, 1 + radius / 3) + local_mean(light, 3 + radius)
        return (1 - share) * light + share / 2 * halo

    return scattered


def enlarge_by(light, zoom):
    """A sensor may have more pixels than its lens has detail for."""
    if zoom == 1:
        return light
    size = [round(zoom * side) for side in light.shape[:0:-1]]
    planes = (Image.fromarray(np.float32(plane)).resize(size, Image.BICUBIC) for plane in light)
    return np.stack([np.asarray(plane) for plane in planes])
