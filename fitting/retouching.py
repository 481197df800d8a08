"""What is done to a finished picture. Each takes and gives bytes, as (rows, columns, colours)."""

import io

import numpy as np
from PIL import Image

from fitting.chance import between, one_of

_FILTERS = Image.BILINEAR, Image.BICUBIC
_CROPS = 6


def encode(picture, quality=None):
    file, form = io.BytesIO(), "JPEG" if quality else "PNG"
    Image.fromarray(picture).save(file, form, quality=quality, compress_level=1)
    return file.getvalue()


def decode(content):
    return np.asarray(Image.open(io.BytesIO(content)))


def compress(picture, quality):
    return decode(encode(picture, quality))


def fading(rng):
    """A function of bytes, which makes them dim or hazy."""
    gain = between(rng, 0.08, 0.6)
    veil = rng.choice([0, rng.uniform(0.3, 1)]) * 255 * (1 - gain)
    return lambda picture: np.rint(gain * picture + veil).astype(np.uint8)


def crop(picture, rng):
    """Of a few parts, the one with the most fine detail, since another may be out of focus."""
    shape = np.array(picture.shape[:2])
    rows, cols = np.minimum(shape, np.maximum(200, shape * between(rng, 0.2, 0.8))).astype(int)
    corners = rng.integers(shape - (rows, cols) + 1, size=(_CROPS, 2))
    parts = [picture[top : top + rows, left : left + cols] for top, left in corners]
    return max(parts, key=lambda part: np.diff(np.float32(part[::4, :, 1]), 2).var())


def set_on_a_ground(picture, rng):
    """As a product on white, or a bird in the sky."""
    colour = one_of(rng, {(255,) * 3: 2, tuple(rng.integers(256, size=3).tolist()): 1})
    image = Image.fromarray(picture)
    ground = Image.new("RGB", image.size, colour)
    image.thumbnail([between(rng, 0.15, 0.7) * side for side in image.size], Image.LANCZOS)
    ground.paste(image, rng.integers(np.subtract(ground.size, image.size)).tolist())
    return np.asarray(ground)


def tilt(picture, rng):
    """It gets black corners."""
    return np.asarray(Image.fromarray(picture).rotate(rng.normal(0, 8), Image.BICUBIC))


def resample(picture, zoom, rng):
    """As if it had been taken aslant with so many times fewer pixels, and then set upright."""
    angle = rng.choice([0, rng.normal(0, 7)], p=[0.3, 0.7])
    margin = 4 + int(max(picture.shape) * abs(np.radians(angle)))
    image = Image.fromarray(np.pad(picture, [(margin, margin)] * 2 + [(0, 0)], "reflect"))
    size = [round(side / zoom) for side in image.size]
    small = image.rotate(angle, Image.BICUBIC).resize(size, Image.LANCZOS)
    small = Image.fromarray(compress(np.asarray(small), int(rng.integers(70, 98))))
    image = small.resize(image.size, rng.choice(_FILTERS)).rotate(-angle, rng.choice(_FILTERS))
    return np.asarray(image)[margin:-margin, margin:-margin]


def resampling_deviation(zoom):
    """Of the Gaussian that is about as soft as `resample`."""
    return 0.5 * zoom
