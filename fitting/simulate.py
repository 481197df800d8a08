"""Write a suite of simulated photographs, for `judge.py` and `tune.py` to be fitted on.

A suite is a folder with a cases.csv, whose columns name each case's kind, its blurred picture, its
sharp original and, where one kernel serves the whole picture, that kernel as text.
"""

import argparse
import csv
from pathlib import Path

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, signal

FONTS = "DejaVu Serif", "DejaVu Sans", "DejaVu Sans:bold", "STIXGeneral"


def between(rng, least, most):
    """Uniform in the logarithm."""
    return float(least * (most / least) ** rng.random())


def hand_path(rng, length):
    """(points, 2) offsets: a drift with a tremor on top, so that it bends, loops and dwells."""
    time = np.linspace(0, 1, 500)[:, None, None]
    cycles = np.arange(1, 9) * rng.uniform(0.15, 0.5)
    sizes = rng.standard_normal((2, 8)) / np.arange(1, 9) ** rng.uniform(1.2, 2.4)
    path = (sizes * np.sin(2 * np.pi * (cycles * time + rng.random((2, 8))))).sum(2)
    return (path - path.mean(0)) * length / np.ptp(path, axis=0).max()


def straight_path(rng, length):
    angle, time = rng.uniform(0, np.pi), np.linspace(0, 1, 500) ** rng.uniform(1, 1.4)
    line = np.outer(time - time.mean(), [np.sin(angle), np.cos(angle)]) * length
    return line + hand_path(rng, rng.uniform(0.01, 0.15) * length)


def exposure(path):
    """The kernel that a path leaves."""
    reach = int(np.abs(path).max()) + 2
    down, across = (1 - np.abs(path.T[..., None] - np.arange(-reach, reach + 1))).clip(0)
    return down.T @ across / len(path)


def aperture(radius, rng):
    """A lens out of focus: nearly round, with a soft rim that may be brighter than its middle."""
    rows, cols = np.indices((2 * int(1.3 * radius) + 7,) * 2) - int(1.3 * radius) - 3
    distance = np.hypot(rows * between(rng, 0.9, 1.1), cols)
    taps = ((radius - distance) / between(rng, 1, 2.5) + 0.5).clip(0, 1)
    taps *= 1 + rng.uniform(-0.4, 0.4) * (distance / max(radius, 1)).clip(0, 1) ** 2
    return taps / taps.sum()


def convolve(light, kernel):
    padded = np.pad(light, [(len(kernel) // 2,) * 2] * 2 + [(0, 0)], "reflect")
    return signal.fftconvolve(padded, kernel[..., None], "valid")


def turned(light, angle):
    planes = light.astype("f").transpose(2, 0, 1)
    return np.dstack([Image.fromarray(p).rotate(np.degrees(angle), Image.BICUBIC) for p in planes])


def swept(light, points, angles):
    """The light that a camera gathers along a path, while it also rolls through some angles."""
    parts = zip(angles, np.split(points, len(angles)), strict=True)
    return sum(convolve(turned(light, a), exposure(part)) for a, part in parts) / len(angles)


def shaken(light, rng, path=hand_path):
    """Half of all cameras also roll a little, which one kernel cannot quite explain."""
    side = min(light.shape[:2])
    points = path(rng, between(rng, max(5, side / 70), side / 5))
    roll = rng.choice([0, rng.uniform(-0.004, 0.004)])
    return light, swept(light, points, np.linspace(-roll, roll, 5 if roll else 1)), exposure(points)


def rolled(light, rng):
    side = min(light.shape[:2])
    angles = hand_path(rng, 1)[10::20, 0]
    angles *= between(rng, 0.005, 0.03) / np.abs(angles).max()
    points = hand_path(rng, between(rng, side / 100, side / 12))
    return light, swept(light, points, angles - angles.mean()), None


def smear(light, rng):
    return shaken(light, rng, straight_path)


def defocus(light, rng):
    kernel = aperture(between(rng, 1.8, max(3, min(light.shape[:2]) / 40)), rng)
    return light, convolve(light, kernel), kernel


def night(light, rng):
    """Lights of many sizes, and what was brightest in the scene made far brighter."""
    grey = light.mean(2, keepdims=True)
    glow = (grey > np.quantile(grey, 1 - between(rng, 0.002, 0.04))) * between(rng, 2, 30)
    light = light * between(rng, 0.05, 0.4) * (1 + glow)
    for _ in range(rng.integers(0, 25)):
        lamp = aperture(between(rng, 0.6, 5), rng)[..., None] * rng.uniform(0.3, 1, 3)
        top, left = rng.integers(np.subtract(light.shape[:2], len(lamp)))
        light[top : top + len(lamp), left : left + len(lamp)] += lamp * between(rng, 5, 1500)
    return shaken(light, rng)


def glints(light, rng):
    """Nearly black, with points of light whose streaks are thin, and mostly not clipped."""
    contrast = np.abs(light - ndimage.gaussian_filter(light, (2, 2, 0))).mean(2)
    chances = (contrast**3).ravel() + 1e-12
    spots = rng.choice(chances.size, int(between(rng, 20, 400)), p=chances / chances.sum())
    night = light**2 * between(rng, 0.005, 0.1)
    powers = between(rng, 1, 15) * rng.lognormal(0, 0.8, (len(spots), 1))
    night[np.unravel_index(spots, contrast.shape)] += powers * rng.uniform(0.7, 1, 3)
    side = min(light.shape[:2])
    kernel = exposure(hand_path(rng, between(rng, side / 30, side / 6)))
    return night, convolve(night, kernel), kernel


def some_font(height, rng):
    return ImageFont.truetype(font_manager.findfont(str(rng.choice(FONTS))), height)


def some_words(rng):
    return "".join(rng.choice(list("etaoinsrhldcumfpgwyTSAE25     "), rng.integers(5, 90)))


def page(light, rng):
    height, sheet = int(between(rng, 14, 90)), Image.new("L", light.shape[1::-1])
    font = some_font(height, rng)
    for top in range(0, sheet.height, int(height * rng.uniform(1.2, 2.2))):
        words = some_words(rng)
        ImageDraw.Draw(sheet).text((rng.integers(90), top), words, 255, font)
    ink = np.asarray(sheet.rotate(rng.normal(0, 4), Image.BICUBIC))[..., None] / 255
    ground = rng.uniform(0.3, 0.8) * (1 + rng.uniform(0, 0.2) * (light - 0.5))
    return shaken(ground * (1 - 0.9 * (ink if rng.random() < 0.75 else 1 - ink)), rng)


def enlarged(light, rng):
    """Shaken, and then given more pixels than it has detail for: see `photograph`."""
    rows, cols = (side // 2 for side in light.shape[:2])
    top, left = rng.integers((rows, cols))
    return shaken(light[top : top + rows, left : left + cols], rng)


def still(light, rng):
    return light, light, None


def lattice(light, rng):
    """Bricks, tiles or a fence, in focus. Their spectrum has bands, as a blur's does."""
    rows, cols = np.indices(light.shape[:2]) / np.reshape(
        [between(rng, 8, 70) for _ in "yx"], (2, 1, 1)
    )
    rows, cols = (
        rows + rng.normal(0, 0.1) * cols,
        cols * (1 + rng.normal(0, 0.1) * rows / rows.max()),
    )
    joints = (rows % 1 < 0.15) | ((cols + rng.choice([0, 0.5]) * (rows // 1)) % 1 < 0.15)
    joints = ndimage.gaussian_filter(1.0 * joints, rng.uniform(0.5, 1))[..., None]
    wall = 0.3 + rng.uniform(0.05, 0.3) * (light - 0.5)
    picture = wall + joints * (rng.choice([0.05, 0.7]) - wall)
    return picture, picture, None


def screen(light, rng):
    """Flat panels, small print and a picture, all as sharp as pixels can be."""
    rows, cols = light.shape[:2]
    sheet = Image.new("RGB", (cols, rows), (int(rng.choice([25, 235])),) * 3)
    pen, font = ImageDraw.Draw(sheet), some_font(int(between(rng, 9, 24)), rng)
    for _ in range(rng.integers(3, 40)):
        left, top, width, height = rng.integers((cols, rows, cols // 2, rows // 4)).tolist()
        panel, ink = map(tuple, rng.integers(256, size=(2, 3)).tolist())
        pen.rectangle((left, top, left + width, top + height), panel)
        pen.text((left + 4, top + 4), some_words(rng), ink, font)
    picture = (np.asarray(sheet) / 255) ** 2
    inset = slice(rng.integers(rows // 2)), slice(rng.integers(cols // 2))
    picture[inset] = light[inset]
    return picture, picture, None


def silhouette(shape, rng):
    """1 inside a subject that fills from a tenth to most of the frame."""
    rows, cols = np.indices(shape) / np.reshape(shape, (2, 1, 1))
    wobble = ndimage.gaussian_filter(rng.standard_normal(shape), 25)
    distance = np.hypot(rows - rng.uniform(0.3, 0.8), cols - rng.uniform(0.3, 0.7))
    distance += 0.05 * wobble / wobble.std()
    inside = distance < np.quantile(distance, between(rng, 0.1, 0.6))
    return ndimage.gaussian_filter(1.0 * inside, 0.8)


def portrait(light, rng):
    """A sharp subject before a ground that is soft on purpose. The picture is its own original."""
    cover = silhouette(light.shape[:2], rng)
    ground = convolve(light[:, ::-1], aperture(between(rng, 2, 12), rng))
    picture = ground + cover[..., None] * (light - ground)
    return picture, picture, None


def receding(light, rng):
    """The blur grows with the distance from a line that is in focus, or nearly."""
    angle, (rows, cols) = rng.uniform(0, np.pi), np.indices(light.shape[:2])
    depth = rows * np.sin(angle) + cols * np.cos(angle)
    depth = np.abs(depth - np.quantile(depth, rng.random()))
    layer = (5 * depth / depth.max())[..., None]
    radii = np.linspace(0.5, between(rng, 3, 12), 6)
    layers = (convolve(light, aperture(radius, rng)) for radius in radii)
    return light, sum((1 - abs(layer - i)).clip(0) * each for i, each in enumerate(layers)), None


def passing(light, rng):
    """A subject moves, and the camera and the ground are still."""
    cover = silhouette(light.shape[:2], rng)[..., None]
    side = min(light.shape[:2])
    kernel, thing = exposure(straight_path(rng, between(rng, 7, side / 12))), light[::-1] * cover
    blurred = convolve(thing, kernel) + (1 - convolve(cover, kernel)) * light
    return thing + (1 - cover) * light, blurred, None


_KINDS = shaken, smear, defocus, night, page, still, portrait, receding, enlarged, screen
KINDS = {each.__name__: each for each in (*_KINDS, glints, lattice, rolled, passing)}


def view(path, rng):
    """Some part of a picture, at some scale."""
    photo = Image.open(path).convert("RGB")
    if rng.random() < 0.5:
        photo = photo.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
    zoom = rng.choice([1, 1, 1, between(rng, 0.3, 1), between(rng, 1, 1.5)])
    zoom = max(zoom, min(1, 140 / min(photo.size)))
    photo = photo.resize([int(side * zoom) for side in photo.size], Image.LANCZOS)
    return np.asarray(photo) / 255


def firmware(rng):
    """What a camera does to its pictures: contrast, the smearing of noise, and sharpening."""
    contrast, smearing, sharpening = (rng.random(3) < 0.5) * rng.uniform(0, [0.09, 2.5, 1.2])

    def process(picture, noise):
        picture = picture - contrast * np.sin(2 * np.pi * picture.clip(0, 1))
        detail = picture - ndimage.gaussian_filter(picture, 1.2, axes=(0, 1))
        kept = detail**3 / (detail**2 + (smearing * noise) ** 2 + 1e-12)
        return picture - detail + (1 + sharpening) * kept

    return process


def photograph(kind, path, rng):
    """The blurred picture, its original, and the kernel. One picture in five has no gamma."""
    scene = view(path, rng)
    gamma = rng.uniform(1.8, 2.4) if kind in ("night", "glints") or rng.random() < 0.8 else 1
    sharp, blurred, kernel = KINDS[kind](scene**gamma, rng)
    margin = min(sharp.shape[:2]) // 16
    lens, noise = rng.choice([0, rng.uniform(0.4, 0.8)]), between(rng, 0.001, 0.02)
    grain = ndimage.gaussian_filter(
        rng.standard_normal(sharp.shape), rng.uniform(0, 0.7), axes=(0, 1)
    )

    process = firmware(rng) if gamma > 1 else lambda picture, _: picture

    def develop(light, noise):
        picture = ndimage.gaussian_filter(light, lens, axes=(0, 1)).clip(0) ** (1 / gamma)
        picture = process(picture + noise * grain / grain.std(), noise)[
            margin:-margin, margin:-margin
        ]
        return Image.fromarray(np.rint(255 * picture.clip(0, 1)).astype(np.uint8))

    pictures = [develop(blurred, noise), None if sharp is blurred else develop(sharp, 0)]
    if kind == "enlarged":
        zoom = rng.uniform(1.6, 3)
        size = [int(zoom * side) for side in pictures[0].size]
        pictures = [each.resize(size, Image.BICUBIC) for each in pictures]
        kernel = ndimage.zoom(
            kernel,
            (int(zoom * len(kernel)) | 1) / len(kernel),
            order=3,
            grid_mode=True,
            mode="grid-constant",
        ).clip(0)
    return *pictures, kernel


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path, help="the folder to write")
    parser.add_argument("photos", type=Path, nargs="+", help="sharp pictures")
    parser.add_argument("--each", type=int, default=30, help="cases of each kind")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    options.suite.mkdir(parents=True, exist_ok=True)
    rows = [("kind", "blurred", "sharp", "kernel")]
    for kind in options.kinds:
        for number in range(options.each):
            rng = np.random.default_rng([options.seed, list(KINDS).index(kind), number])
            blurred, sharp, kernel = photograph(kind, rng.choice(options.photos), rng)
            stem = f"{kind}_{number}"
            name = stem + rng.choice([".jpg", ".jpg", ".png"])
            blurred.save(options.suite / name, quality=int(rng.integers(75, 98)))
            if sharp:
                sharp.save(options.suite / f"{stem}_sharp.png")
            if kernel is not None:
                np.savetxt(options.suite / f"{stem}.txt", kernel, "%.5g")
            rows.append(
                (
                    kind,
                    name,
                    f"{stem}_sharp.png" if sharp else name,
                    "" if kernel is None else f"{stem}.txt",
                )
            )
    with (options.suite / "cases.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)


if __name__ == "__main__":
    main()
