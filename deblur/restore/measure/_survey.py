"""What is known of some pictures before their blur is looked for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TypeAlias

import numpy as np

from deblur._forks import cached_property
from deblur._typing import Array
from deblur.restore.arrays import Box, Region, as_box, overlap, shape_of
from deblur.restore.fitted import DECONVOLVE
from deblur.restore.measure._detail import reduction_for
from deblur.restore.measure._frame import find_content, find_surround
from deblur.restore.measure._marks import find_marks
from deblur.restore.measure._noise import noise_levels
from deblur.restore.measure._photo import Photo
from deblur.restore.measure._view import View
from deblur.restore.measure._windows import best_windows
from deblur.restore.model import HuberData, Response

Parts: TypeAlias = tuple[tuple[Photo, Box], ...]

_MOST_WINDOWS = 10_000
_NEAR_WHITE = 0.01, 0.07  # the least and the most that noise takes from a clipped value
_CRISP = 0.25  # under a kernel with such a tap, a point of light is as crisp as any mark
_WHOLE = 1.3  # a picture up to this many times the pixels asked for is not cut up


@dataclass(frozen=True, eq=False)
class Survey:
    """Pictures that share one blur, each with the region that shows it.

    Attributes
    ----------
    parts
        These pictures have no banding, and in them all that is not the scene is missing.
    content
        The part of the first picture that lies inside any bars or frame.
    noise
        The first picture's, in each opponent channel.
    reduction
        The first picture loses no detail if it is made this many times smaller.
    """

    parts: Parts
    content: Box
    noise: Array
    reduction: int

    @property
    def photo(self) -> Photo:
        return self.parts[0][0]

    @property
    def shape(self) -> tuple[int, int]:
        """The largest that fits in every region."""
        rows, cols = zip(*(shape_of(region) for _, region in self.parts), strict=True)
        return min(rows), min(cols)

    @property
    def grey_noise(self) -> float:
        return float(self.noise[0] / np.sqrt(len(self.noise)))

    def data_term(self, box: Box, reduction: int, response: Response) -> HuberData:
        """A part of the first picture, made so many times smaller, with its weights and bounds."""
        levels, noise = self.photo.levels, float(self.noise[0])
        ripple = min(_NEAR_WHITE[0] + DECONVOLVE["ripple"] * noise, _NEAR_WHITE[1])
        bounds = levels.white - ripple, levels.level(levels.background)
        return HuberData(*self.photo.block_means(box, reduction), response, *bounds)

    def zoom_for(self, pixels: float) -> float:
        """The zoom at which a whole region has that many pixels, if it has detail for them."""
        return min(1 / self.reduction, math.sqrt(pixels / math.prod(self.shape)))

    def view(self, zoom: float, pixels: float, side: float = 0) -> View:
        """About that many pixels: whole regions, or windows at least `side` wide where they fit."""
        return self._recent_views(zoom, pixels, side)

    @cached_property
    def _recent_views(self) -> Callable[[float, float, float], View]:
        """Polishing and calibrating take turns, and each asks for the same view again."""
        return lru_cache(2)(partial(_view, self.parts, self.shape))


def measure_pictures(
    photos: Sequence[Photo], region: Region | None = None, peak: float = 0
) -> Survey:
    """Of pictures that share one blur, which that region of each shows.

    `peak` is the kernel's largest tap, if that is known.
    """
    contents = [find_content(photo) for photo in photos]
    parts = tuple(
        (_scene_of(photo, content, peak), _within(as_box(region, photo.shape), content))
        for photo, content in zip(photos, contents, strict=True)
    )
    noise = noise_levels(parts[0][0], contents[0])
    return Survey(parts, contents[0], noise, reduction_for(*parts[0]))


def _scene_of(photo: Photo, content: Box, peak: float) -> Photo:
    photo = photo.without_banding().without(find_surround(photo, content))
    return photo.without(find_marks(photo, content)) if peak < _CRISP else photo


def _view(parts: Parts, shape: tuple[int, int], zoom: float, pixels: float, side: float) -> View:
    (rows, cols), budget = shape, pixels / zoom**2
    if rows * cols > _WHOLE * budget:
        area = budget / max(1, min(4, int(pixels / max(side, 1) ** 2)))
        height = min(rows, int(max(math.sqrt(area), area / cols)))
        rows, cols = height, min(cols, int(area / height))
    count = max(1, round(min(budget / (rows * cols), _MOST_WINDOWS)))
    chosen = parts[:: max(1, len(parts) // count)][:count]
    apiece = 1 if (rows, cols) == shape else count // len(chosen)
    windows = [
        (photo, box)
        for photo, region in chosen
        for box in best_windows(photo, region, (rows, cols), apiece)
    ]
    return View.of(windows, zoom)


def _within(region: Box, content: Box) -> Box:
    """What they share, or the region itself if it lies in the frame."""
    shared = overlap(region, content)
    return shared if min(shape_of(shared)) > 0 else region
