"""The cases: a real picture as it is, or a scene, a blur and a camera, drawn by the case's name."""

import math
from typing import NamedTuple

import numpy as np

from deblur.restore.arrays import kernels, shapes
from deblur.restore.measure import Photo, measure_pictures
from fitting import blurs, retouching, scenes
from fitting.camera import Camera, enlarge_by, glare, soft_lens
from fitting.chance import between, one_of
from fitting.retouching import decode, encode
from fitting.sources import MANIFEST

# Megapixels, and how often each range is drawn.
_SIZES = {(0.006, 0.04): 8, (0.04, 0.2): 14, (0.2, 0.5): 48, (0.5, 1.3): 17, (2, 9): 13}
_SMALL = 64**2, 260**2  # pixels
_LARGE, _RESOLVED = 2e6, (0.7e6, 2.2e6)  # pixels: a large picture, and those that a lens resolves
_MOST_IF_MILD = 0.3e6  # pixels
_NIGHTS = scenes.night, scenes.glints
SIZE = 11  # the kernel size that some cases are searched with

# Shares. Of a pair, the second is for small pictures, and for large ones where it says so.
_MILD = 0.25  # of large blurred pictures, those that have only a tremor, beyond the usual
_DRIVEN = 0.35  # of the nights, those that are taken on the move
_LINEAR = 0.25, 0.5  # of lit scenes, those whose blur acts on the values
_SOFT_LENS = 0.25, 0.7  # of blurred pictures, those that have one; large ones too
_RESAMPLED = 0.03, 0.3  # and those whose scene was resampled
_GLARE = 0.2, 0.6  # those that have some; the second is for large ones alone
_GREY, _TILTED, _PORTRAITS = (0.06, 0.4), (0, 0.15), (0.05, 0.4)
_FADED, _ON_A_GROUND, _SIZED, _PACKAGED = 0.12, 0.07, 0.4, 0.4


class Label(NamedTuple):
    """What a case is. Its `group` is "blurred", "soft", "sharp", "partial" or "real"."""

    group: str
    blur: str
    scene: str
    source: str
    held_out: bool
    pixels: int
    linear: bool = False
    kernel: np.ndarray | None = None  # at the middle of the frame, if the whole is blurred or soft
    spread: float | None = None  # of all that softens its sharpest part, if that is known
    size: int | None = None  # the kernel size that its user gives

    @property
    def can_be_regained(self):
        """Resampling cuts the finest detail off, and leaves the rest as it was."""
        return self.kernel is not None and self.blur != "resampled"


class Case(NamedTuple):
    """The two pictures, as the bytes of files. The original is only the green plane."""

    label: Label
    blurred: bytes
    sharp: bytes | None = None  # None if it is its own original

    def picture(self):
        return decode(self.blurred)

    def original(self):
        return self.picture()[..., 1] if self.sharp is None else decode(self.sharp)


def survey_of(image):
    return measure_pictures([Photo(image)])


def names(sources, kind="count"):
    """As (group, number): those of all cases, or of those that are "searched"."""
    counts = {group: each[kind] for group, each in MANIFEST["cases"].items()}
    counts["real"] = sum(each.is_real for each in sources)
    return [(group, number) for group, count in counts.items() for number in range(count)]


def make(name, sources):
    (group, number), real = name, [each for each in sources if each.is_real]
    if group == "real":
        return _real_case(real[number], np.asarray(real[number].open()), "as it is")
    rng = np.random.default_rng([MANIFEST["seed"], list(MANIFEST["cases"]).index(group), number])
    if group == "retouched":
        return _retouch(real, rng)
    is_small = group == "small" or (group == "soft" and rng.random() < 0.5)
    return _simulate("blurred" if group == "small" else group, is_small, sources, rng)


def _real_case(source, picture, state, size=None):
    spread = 0.3 if source.kind in ("reduced", "screens") else None
    kinds = "real", state, source.kind, str(source.path), source.held_out
    return Case(Label(*kinds, picture[..., 0].size, spread=spread, size=size), encode(picture))


def _retouch(real, rng):
    """Cameras' own files are few, so their crops are drawn most."""
    source = one_of(rng, {each: 6 if each.kind in ("cameras", "screens") else 1 for each in real})
    picture = np.asarray(source.open())
    if source.kind == "cameras" or rng.random() < 0.3:
        picture = retouching.crop(picture, rng)
    if rng.random() < 2 * _ON_A_GROUND:
        picture = retouching.set_on_a_ground(picture, rng)
    if rng.random() < 3 * _FADED:
        picture = retouching.fading(rng)(picture)
    return _real_case(source, picture, "retouched", SIZE if rng.random() < 2 * _SIZED else None)


def _simulate(group, is_small, sources, rng):
    blur, scene = one_of(rng, blurs.BLURS[group]), one_of(rng, scenes.SCENES)
    pixels = between(rng, *_SMALL) if is_small else 1e6 * between(rng, *one_of(rng, _SIZES))
    pixels = min(pixels, _MOST_IF_MILD) if group == "mild" else pixels
    is_blurred, is_large = group == "blurred", pixels > _LARGE
    if is_large and is_blurred and rng.random() < _MILD:
        blur = blurs.tremor
    if scene in _NIGHTS and is_blurred and rng.random() < _DRIVEN:
        blur = blurs.drive
    scene = scenes.day if is_small or pixels < 20_000 else scene
    zoom = rng.choice([1, between(rng, 1.3, 2.5)], p=[0.93, 0.07]) if is_blurred else 1
    zoom = max(1, math.sqrt(pixels / between(rng, *_RESOLVED))) if is_large else zoom

    source, framed, variance = _frame(sources, pixels / zoom**2, group, is_small, rng)
    is_lit = scene not in (*_NIGHTS, scenes.built)
    camera = Camera.random(rng, linear=is_lit and rng.random() < _LINEAR[is_small])
    values = np.ascontiguousarray(framed.transpose(2, 0, 1) / np.float32(255))
    is_plain = camera.gamma == 1 and scene is scenes.day
    shot = blur(np.float32(values if is_plain else scene(values**camera.gamma, rng)), rng)
    lenses, variance = [], variance + camera.lens**2 + 0.2 * (1 - 1 / zoom**2)
    may_be_soft = is_blurred and (camera.gamma > 1 or is_small)
    if may_be_soft and rng.random() < _SOFT_LENS[is_large or is_small]:
        lens, core = soft_lens(rng)
        lenses, variance = [lens], variance + core**2
    if camera.gamma > 1 and rng.random() < _GLARE[is_large]:
        lenses.append(glare(rng))
    for lens in lenses:
        shot = shot._replace(sharp=lens(shot.sharp), blurred=lens(shot.blurred))

    picture = camera.develop(enlarge_by(shot.blurred, zoom), rng)
    sharp = camera.develop(enlarge_by(shot.sharp[1:2], zoom))[..., 0]
    kernel = shot.kernel if shot.kernel is None or zoom == 1 else kernels.magnify(shot.kernel, zoom)
    if blur is blurs.resampled:
        picture = retouching.resample(picture, coarser := between(rng, 1.3, 3.2), rng)
        kernel = shapes.oval(retouching.resampling_deviation(coarser) ** 2 * np.eye(2))
    if rng.random() < _GREY[is_small]:
        picture = picture[..., [1, 1, 1]]
    if is_lit and rng.random() < _FADED:
        picture, sharp = map(retouching.fading(rng), (picture, sharp))

    spread = math.hypot(
        zoom * (2 * variance) ** 0.5, 0 if kernel is None else kernels.spread(kernel)
    )
    fits = kernel is None or kernels.spread(kernel) < SIZE / 4
    size = SIZE if fits and group != "partial" and rng.random() < _SIZED else None
    group = "blurred" if group == "mild" else group
    kinds = group, blur.__name__, scene.__name__, str(source.path), source.held_out
    label = Label(*kinds, sharp.size, camera.gamma == 1, kernel, spread, size)
    return Case(label, encode(picture, camera.quality), None if group == "sharp" else encode(sharp))


def _frame(sources, pixels, group, is_small, rng):
    """A source, about that many pixels of it, and the variance by which they were softened."""
    kinds = {"packaged": _PACKAGED, "portraits": _PORTRAITS[is_small], "others": 1 - _PACKAGED}
    kind = one_of(rng, kinds)
    some = [each for each in sources if kind == (each.kind if each.kind in kinds else "others")]
    some = [each for each in some if each.pixels > pixels / 2 or not each.is_real] or sources
    # A picture that was soft in most places would hide which blur is the case's own.
    shallow = 1.5 if group == "sharp" else 0.25
    source = one_of(rng, {each: shallow if each.shallow else 1 for each in some})
    others = [each for each in sources if each.held_out == source.held_out and not each.shallow]
    side = math.sqrt(min(pixels, 0.85 * source.pixels) if source.is_real else pixels)
    aspect = between(rng, 1, 1.3)
    shape = (max(64, int(side / aspect)), max(64, int(side * aspect)))[:: rng.choice([1, 1, -1])]
    picture, deviation = scenes.frame_scene(source, others, shape, rng), 0
    if rng.random() < _ON_A_GROUND and not is_small:
        picture = retouching.set_on_a_ground(picture, rng)
    if rng.random() < _TILTED[is_small]:
        picture = retouching.tilt(picture, rng)
    if group == "blurred" and rng.random() < _RESAMPLED[is_small]:
        picture = retouching.resample(picture, coarser := between(rng, 1.2, 2.4), rng)
        deviation = retouching.resampling_deviation(coarser)
    return source, picture, deviation**2
