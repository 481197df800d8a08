"""The cases: a scene, a blur and a camera, drawn by each case's number."""

import io
import math
from typing import NamedTuple

import numpy as np
from PIL import Image

from deblur.restore.arrays import kernels
from deblur.restore.measure import Photo, measure_pictures
from fitting import blurs, scenes
from fitting.camera import Camera, enlarge_by, glare, soft_lens
from fitting.chance import between, one_of
from fitting.sources import MANIFEST

# Megapixels, and how often each range is drawn.
_SIZES = {(0.006, 0.04): 8, (0.04, 0.2): 12, (0.2, 0.5): 45, (0.5, 1.3): 20, (2, 9): 15}
_MILD = 0.25  # the further share of large blurred pictures that have only a tremor
_NIGHTS = scenes.night, scenes.glints
_DRIVEN = 0.35  # the share of the nights that are taken on the move
_SMALL = 64**2, 130**2  # pixels
_LINEAR = 0.25, 0.5  # the shares of lit scenes, and of small ones, whose blur acts on the values
_SOFT_LENS = 0.25, 0.85  # the shares of usual blurred pictures that have one, and of the rest
_GLARE = 0.2, 0.6  # the shares of the pictures that have some: of the usual, and of the large
_LARGE, _RESOLVED = 2e6, (0.7e6, 2.2e6)  # pixels: a large picture, and those that a lens resolves


class Label(NamedTuple):
    """What a case is. Its `group` is one of the manifest's."""

    group: str
    blur: str
    scene: str
    source: str
    held_out: bool
    pixels: int
    linear: bool
    kernel: np.ndarray | None  # at the middle of the frame, if the whole is blurred


class Case(NamedTuple):
    """The two pictures, as the bytes of files. The original is only the green plane."""

    label: Label
    blurred: bytes
    sharp: bytes | None

    def picture(self):
        return _decode(self.blurred)

    def original(self):
        return _decode(self.sharp)


def survey_of(image):
    return measure_pictures([Photo(image)])


def names():
    """Those of all cases, as (group, number). The small ones count down from -1."""
    usual = [(group, n) for group, count in MANIFEST["cases"].items() for n in range(count)]
    return usual + [("blurred", -1 - n) for n in range(MANIFEST["small"])]


def simulate(name, sources):
    group, number = name
    rng = np.random.default_rng([MANIFEST["seed"], list(blurs.BLURS).index(group), number % 2**32])
    blur, scene = one_of(rng, blurs.BLURS[group]), one_of(rng, scenes.SCENES)
    pixels = 1e6 * between(rng, *one_of(rng, _SIZES))
    if is_small := number < 0:
        pixels = between(rng, *_SMALL)
    if pixels > _LARGE and group == "blurred" and rng.random() < _MILD:
        blur = blurs.tremor
    if scene in _NIGHTS and group == "blurred" and rng.random() < _DRIVEN:
        blur = blurs.drive
    scene = scenes.day if pixels < 20_000 else scene
    # A picture that was soft in most places would hide which blur is the case's own.
    shallow = 1.5 if blur is blurs.still else 0.25 * (group == "blurred")
    source = one_of(rng, {each: shallow if each.shallow else 1 for each in sources})
    others = [each for each in sources if each.held_out == source.held_out and not each.shallow]

    zoom = rng.choice([1, between(rng, 1.3, 2.5)], p=[0.93, 0.07]) if group == "blurred" else 1
    zoom = max(1, math.sqrt(pixels / between(rng, *_RESOLVED))) if pixels > _LARGE else zoom
    side, aspect = math.sqrt(pixels) / zoom, between(rng, 1, 1.3)
    shape = (max(64, int(side / aspect)), max(64, int(side * aspect)))[:: rng.choice([1, 1, -1])]
    is_lit = scene not in (*_NIGHTS, scenes.built)
    camera = Camera.random(rng, linear=is_lit and rng.random() < _LINEAR[is_small])
    values = scenes.frame_scene(source, others, shape, rng)
    light = (
        values if camera.gamma == 1 and scene is scenes.day else scene(values**camera.gamma, rng)
    )
    shot = blur(np.float32(light), rng)
    may_be_soft = group == "blurred" and (camera.gamma > 1 or is_small)
    if may_be_soft and rng.random() < _SOFT_LENS[pixels > _LARGE or is_small]:
        lens = soft_lens(rng)
        shot = shot._replace(sharp=lens(shot.sharp), blurred=lens(shot.blurred))
    (own,) = rng.spawn(1)
    if camera.gamma > 1 and own.random() < _GLARE[pixels > _LARGE]:
        lens = glare(own)
        shot = shot._replace(sharp=lens(shot.sharp), blurred=lens(shot.blurred))

    picture = camera.develop(enlarge_by(shot.blurred, zoom), rng)
    sharp = camera.develop(enlarge_by(shot.sharp[1:2], zoom))[..., 0] if group != "sharp" else None
    kernel = shot.kernel if shot.kernel is None or zoom == 1 else kernels.magnify(shot.kernel, zoom)
    kinds = blur.__name__, scene.__name__, str(source.path), source.held_out
    label = Label(group, *kinds, picture[..., 0].size, camera.gamma == 1, kernel)
    return Case(label, _encode(picture, camera.quality), None if sharp is None else _encode(sharp))


def compress(picture, quality):
    return _decode(_encode(picture, quality))


def _encode(picture, quality=None):
    file, form = io.BytesIO(), "JPEG" if quality else "PNG"
    Image.fromarray(picture).save(file, form, quality=quality, compress_level=1)
    return file.getvalue()


def _decode(content):
    return np.asarray(Image.open(io.BytesIO(content)))
