"""Sharp scenes, as (colours, rows, columns) planes of light. Each starts from a photograph."""

import math
from functools import lru_cache

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from deblur.restore.arrays import local_mean, shapes
from fitting.chance import between

FONTS = "DejaVu Serif", "DejaVu Sans", "DejaVu Sans:bold", "STIXGeneral"


@lru_cache(None)
def _crisp(source):
    picture = source.open()
    return picture.resize([round(side * source.zoom) for side in picture.size], Image.LANCZOS)


def frame_scene(source, others, shape, rng):
    """Bytes. What the source is too small to fill is filled by some of the others."""
    picture, (rows, cols) = _crisp(source), shape
    if (rows > cols) != (picture.height > picture.width):
        picture = picture.transpose(Image.Transpose.TRANSPOSE)
    most = min(picture.height / rows, picture.width / cols)
    if most < 0.9:
        axis = int(cols > rows)
        cut = int(shape[axis] * rng.uniform(0.4, 0.6))
        sides = (
            [(cut, cols), (rows - cut, cols)] if axis == 0 else [(rows, cut), (rows, cols - cut)]
        )
        pair = source, others[rng.integers(len(others))]
        parts = [frame_scene(one, others, side, rng) for one, side in zip(pair, sides, strict=True)]
        return np.concatenate(parts, axis)
    # A small part of a picture with a shallow depth of field may have nothing in focus.
    least = most if source.shallow else min(most, max(1, most / 2.5))
    size = np.array([cols, rows]) * between(rng, least, most) * 0.999
    corner = rng.random(2) * (picture.size - size)
    picture = picture.resize((cols, rows), Image.LANCZOS, (*corner, *(corner + size)))
    return np.asarray(picture)[:, :: rng.choice([1, -1])]


def day(light, rng):
    """What was white may have been far brighter."""
    excess = ((light.min(0) - 0.85) / 0.15).clip(0, 1)
    gain = rng.choice([1, 1, between(rng, 0.25, 1.6)])
    return light * (1 + np.float32(rng.choice([0, between(rng, 1, 6)])) * excess**2) * float(gain)


def night(light, rng):
    """Lights of many sizes. In half of the nights, what was brightest is made far brighter."""
    grey = light.mean(0)
    glow = grey > np.quantile(grey[::3, ::3], 1 - between(rng, 0.0005, 0.04))
    glow = glow * np.float32(rng.choice([0, between(rng, 2, 30)]))
    light = light * between(rng, 0.03, 0.4) * (1 + glow)
    scale, widest = max(1, min(grey.shape) / 600), between(rng, 1.5, 6)
    for _ in range(int(between(rng, 3, 90))):
        lamp = shapes.disk(between(rng, 0.7, widest) * scale) * rng.uniform(0.3, 1, (3, 1, 1))
        top, left = rng.integers(np.subtract(grey.shape, lamp.shape[1]))
        place = np.s_[:, top : top + lamp.shape[1], left : left + lamp.shape[1]]
        light[place] += lamp * between(rng, 5, 3000) * scale**2
    return local_mean(light, 0.45)


def glints(light, rng):
    """Nearly black, with points of light whose streaks are thin, and mostly not clipped."""
    contrast = np.abs(light - local_mean(light, 2)).mean(0)
    chances = (contrast.astype(float) ** 3).ravel() + 1e-12
    spots = rng.choice(chances.size, int(between(rng, 20, 400)), p=chances / chances.sum())
    dark = light**2 * between(rng, 0.01, 0.15)
    powers = between(rng, 1, 15) * rng.lognormal(0, 0.8, len(spots))
    dark[:, *np.unravel_index(spots, contrast.shape)] += powers * rng.uniform(0.7, 1, (3, 1))
    return dark


def random_font(height, rng):
    return ImageFont.truetype(font_manager.findfont(str(rng.choice(FONTS))), height)


def words(rng):
    return "".join(rng.choice(list("etaoinsrhldcumfpgwyTSAE25     "), rng.integers(5, 90)))


def _print_on(sheet, light, rng):
    ink = np.asarray(sheet.rotate(rng.normal(0, 4), Image.BICUBIC)) / np.float32(255)
    ground = rng.uniform(0.3, 0.8) * (1 + rng.uniform(0, 0.3) * (local_mean(light, 30) - 0.5))
    return ground * (1 - rng.uniform(0.75, 0.97) * (ink if rng.random() < 0.75 else 1 - ink))


def page(light, rng):
    sheet = Image.new("L", light.shape[:0:-1])
    height = int(between(rng, 12, max(14, min(sheet.size) / 5)))
    font = random_font(height, rng)
    for top in range(0, sheet.height, int(height * rng.uniform(1.2, 2.2))):
        ImageDraw.Draw(sheet).text((rng.integers(sheet.width // 7), top), words(rng), 255, font)
    return _print_on(sheet, light, rng)


def code(light, rng):
    """A matrix code or a bar code. The spectrum of its cells has bands, as a blur's does."""
    sheet, count = Image.new("L", light.shape[:0:-1]), int(rng.integers(21, 50))
    cells = rng.random((count, count) if rng.random() < 0.7 else (1, 2 * count)) < 0.5
    side = int(min(sheet.size) * rng.uniform(0.5, 0.9))
    pattern = Image.fromarray(255 * cells.astype(np.uint8)).resize((side, side), Image.BOX)
    sheet.paste(pattern, [(each - side) // 2 for each in sheet.size])
    return _print_on(sheet, light, rng)


def lattice(light, rng):
    """Bricks, tiles or a fence, which have such bands too."""
    rows, cols = (each / between(rng, 8, 70) for each in np.indices(light.shape[1:], np.float32))
    rows, cols = (
        rows + rng.normal(0, 0.1) * cols,
        cols * (1 + rng.normal(0, 0.1) * rows / rows.max()),
    )
    joints = (rows % 1 < 0.15) | ((cols + rng.choice([0, 0.5]) * (rows // 1)) % 1 < 0.15)
    joints = local_mean(joints[None].astype(np.float32), rng.uniform(0.4, 0.7))
    wall = 0.3 + rng.uniform(0.05, 0.5) * (light - 0.5)
    return wall + joints * (float(rng.choice([0.05, 0.7])) - wall)


def branches(light, rng):
    """Thin, dark lines before a sky that is white, or nearly."""
    sheet = Image.new("L", [3 * side for side in light.shape[:0:-1]])
    pen, step = ImageDraw.Draw(sheet), sheet.height / rng.uniform(6, 12)
    tips = [(rng.uniform(0, sheet.width), sheet.height, 0.0) for _ in range(rng.integers(2, 6))]
    for age in range(8, 0, -1):
        grown = []
        for left, top, angle in tips:
            length = step * rng.uniform(0.5, 1.4)
            end = left + length * math.sin(angle), top - length * math.cos(angle)
            pen.line((left, top, *end), 255, max(3, round(age * step / 60)))
            grown += [(*end, angle + turn) for turn in rng.normal(0, 0.5, rng.choice([1, 2, 2]))]
        tips = grown
    wood = np.asarray(sheet.reduce(3)) / np.float32(255)
    return (1 - wood) * rng.uniform(0.7, 1.3) + wood * 0.1 * light


def _uprights(pen, box, rng):
    """A shelf of things that stand in a row, as books, bottles and railings do."""
    left, top, right, foot = box
    width, lean = (right - left) / between(rng, 6, 40), rng.choice([0, rng.normal(0, 0.15)])
    while left < right:
        own, height = width * between(rng, 0.4, 1.6), (foot - top) * rng.uniform(0.6, 1)
        ends = (left + own, left + own + lean * height, left + lean * height)
        corners = [(left, foot), (ends[0], foot), *((x, foot - height) for x in ends[1:])]
        pen.polygon(corners, (*(255 * rng.random() * rng.uniform(0.5, 1, 3)).astype(int), 255))
        left += own * rng.choice([1.1, 1.1, 2])
    pen.rectangle((box[0], foot, right, foot + (foot - top) / rng.uniform(4, 12)), (200,) * 3)


def _panes(pen, box, rng):
    left, top, right, foot = box
    counts, frame = rng.integers(1, [7, rng.choice([4, 25])]), rng.uniform(0.03, 0.25)
    size = np.array([right - left, foot - top]) / counts
    for place in np.ndindex(*counts):
        corner = np.array([left, top]) + size * place
        pen.rectangle((*corner, *(corner + size - frame * size.min())), int(rng.uniform(90, 255)))


def built(light, rng):
    """A dim room or a street, with bright windows. Its edges run in two directions, and so do
    its shadows, which a kernel takes up as a cross.
    """
    size, dim = np.array(light.shape[:0:-1]), between(rng, 0.03, 0.5)
    things, windows = Image.new("RGBA", tuple(size)), Image.new("L", tuple(size))
    for draw, sheet, count in (_uprights, things, 6), (_panes, windows, 4):
        for _ in range(rng.integers(1, count)):
            corner, sides = rng.uniform(-0.1, 0.8, 2), rng.uniform([0.15, 0.1], [0.6, 0.4])
            draw(ImageDraw.Draw(sheet), np.r_[corner * size, (corner + sides) * size], rng)
    tilt = rng.normal(0, 1.5)
    things, windows = (
        np.atleast_3d(np.float32(each.rotate(tilt, Image.BICUBIC))).transpose(2, 0, 1) / 255
        for each in (things, windows)
    )
    cover, reach = things[3:], between(rng, 0.003, 0.02) * size.min()
    shadow = np.roll(local_mean(cover, reach), rng.normal(0, reach, 2).astype(int), (1, 2))
    wall = (0.4 + between(rng, 0.05, 1) * (light - 0.4)) * (1 - rng.uniform(0.3, 0.8) * shadow)
    outside = windows * between(rng, 1, 12) * (light[..., ::-1] + 0.05)
    room = (1 - cover) * (dim * wall + outside) + cover * dim * things[:3] ** 2 * (0.5 + light)
    return local_mean(np.ascontiguousarray(room, np.float32), 0.5)


def screen(light, rng):
    """Flat panels, small print and a picture, all as sharp as pixels can be."""
    rows, cols = light.shape[1:]
    sheet = Image.new("RGB", (cols, rows), (int(rng.choice([25, 235, 255])),) * 3)
    pen, font = ImageDraw.Draw(sheet), random_font(int(between(rng, 9, 24)), rng)
    for _ in range(math.ceil(between(rng, 5, 40))):
        left, top, width, height = rng.integers((cols, rows, cols // 2, rows // 4)).tolist()
        panel, ink = map(tuple, rng.integers(256, size=(2, 3)).tolist())
        pen.rectangle((left, top, left + width, top + height), panel)
        pen.text((left + 4, top + 4), words(rng), ink, font)
    planes = np.square(np.asarray(sheet, np.float32).transpose(2, 0, 1) / 255, order="C")
    inset = np.s_[:, : rng.integers(rows // 2), : rng.integers(cols // 2)]
    planes[inset] = light[inset]
    return planes


SCENES = {
    built: 13,
    day: 53,
    night: 13,
    glints: 3,
    page: 11,
    code: 4,
    lattice: 2,
    branches: 2,
    screen: 2,
}
"""And how often each is drawn."""
