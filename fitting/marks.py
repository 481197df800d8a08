"""What people and machines lay over a blurred picture: dust, stamps, subtitles and watermarks."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import signal

from deblur.restore.arrays import shapes
from fitting.chance import between, one_of
from fitting.scenes import random_font, words

_STARS = 0.4  # the share of the points of light that are round
_PANELS = 0.5  # the share of the others that have tubes and panels of light beside them
_INKS = {
    (255, 255, 255): 5,
    (255, 140, 30): 1.5,
    (255, 235, 60): 1.5,
    (0, 0, 0): 1,
    (220, 30, 30): 0.5,
}


def dust(size, rng):
    """Specks and stuck pixels, bright or dark. Each of these gives layers of (cover, colour)."""
    cover, largest = (
        np.zeros(size[::-1], np.float32),
        rng.choice([0.7, between(rng, 0.8, 5)], p=[0.35, 0.65]),
    )
    for _ in range(int(between(rng, 3, 80) * max(1, cover.size / 5e5))):
        radius, (y, x) = largest * rng.uniform(0.5, 1), rng.uniform(7, np.subtract(cover.shape, 8))
        y, x = (round(y), round(x)) if largest < 0.8 else (y, x)
        rows, cols = np.ogrid[int(y) - 6 : int(y) + 8, int(x) - 6 : int(x) + 8]
        speck = (radius + 0.5 - np.hypot(rows - y, cols - x)).clip(0, 1)
        cover[rows, cols] = np.maximum(cover[rows, cols], speck)
    return [(cover, one_of(rng, {255: 1, rng.uniform(215, 255): 2, rng.uniform(0, 50): 2}))]


def stamp(size, rng):
    date = "{}-{:02}-{:02} {:02}:{:02}".format(
        *rng.integers([1990, 1, 1, 0, 0], [2040, 13, 29, 24, 60])
    )
    return _letters(
        size, date[: rng.choice([10, 16])], between(rng, 0.02, 0.11), rng.random() < 0.3, rng
    )


def subtitle(size, rng):
    text = "\n".join(words(rng)[: rng.integers(15, 45)] for _ in range(rng.integers(1, 3)))
    return _letters(size, text, between(rng, 0.03, 0.09), rng.random() < 0.75, rng)


def watermark(size, rng):
    text = words(rng)[: rng.integers(5, 14)].upper()
    ((cover, _),) = _letters(size, text, between(rng, 0.05, 0.22), False, rng)
    return [(cover * rng.uniform(0.25, 0.6), one_of(rng, {255: 4, 0: 1}))]


MARKS = {dust: 4, stamp: 3, subtitle: 2.5, watermark: 2}


def with_streaks(picture, kernel, rng):
    """Darker, and with points of light, as streaks or as stars. They are crisp, but no marks."""
    if not (is_blurred := rng.random() > _STARS):
        kernel = shapes.oval(between(rng, 0.6, 2) ** 2 * np.eye(2))
    points = np.zeros(picture.shape[:2], np.float32)
    places = rng.integers(points.shape, size=(int(between(rng, 1, 50)), 2)).T
    points[*places] = (
        between(rng, 0.1, 20) / kernel.max() * between(rng, 1, 30) ** -rng.random(len(places.T))
    )
    if is_blurred and rng.random() < _PANELS:
        points += _panels(points.shape, rng)
    light = between(rng, 0.002, 1) * (picture / np.float32(255)) ** 2.2
    light += signal.fftconvolve(points, kernel, "same")[..., None] * rng.uniform(0.7, 1, 3)
    noise = between(rng, 0.001, 0.04) * rng.standard_normal((*points.shape, 1), np.float32)
    return (255 * (light.clip(0) ** (1 / 2.2) + noise).clip(0, 1)).round().astype(np.uint8)


def _panels(shape, rng):
    """Their light. It is so far above white that their blurred outlines are crisp."""
    pen = ImageDraw.Draw(sheet := Image.new("F", shape[::-1]))
    for _ in range(rng.integers(1, 9)):
        (left, top), power = rng.integers(shape[::-1]), between(rng, 3, 100)
        width, height = between(rng, 3, 40), between(rng, 1, 20)
        for start in left + (width + 3) * np.arange(rng.integers(1, 4)):
            pen.rectangle((start, top, start + width, top + height), power)
    return np.asarray(sheet.rotate(rng.normal(0, 8), Image.BILINEAR))


def lay_over(picture, layers):
    """The marked bytes, and where they differ plainly."""
    marked = picture.astype(np.float32)
    for cover, colour in layers:
        marked += cover[..., None] * (np.float32(colour) - marked)
    return marked.round().astype(np.uint8), np.abs(marked - picture).max(2) > 8


def _letters(size, text, share, has_outline, rng):
    """Letters that are that share of the shorter side high."""
    height = max(10, round(share * min(size)))
    letters, corner = (
        random_font(height, rng),
        (rng.uniform(0, 0.5) * size[0], rng.uniform(0, size[1] - 2.2 * height)),
    )
    ink, mode = one_of(rng, _INKS), rng.choice(["L", "1"], p=[0.85, 0.15])
    layers = []
    for width, colour in [(max(1, height // 16), 0 if any(ink) else 255)] * has_outline + [
        (0, ink)
    ]:
        pen = ImageDraw.Draw(cover := Image.new("L", size))
        pen.fontmode = mode
        pen.text(corner, text, 255, letters, stroke_width=width)
        layers.append((np.asarray(cover, np.float32) / 255, colour))
    return layers
