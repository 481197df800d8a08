"""Deciding whether a picture is blurred, and by what. docs/method.md explains the thresholds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from deblur._typing import Array
from deblur.optim import History
from deblur.restore.imaging import Map, kernels
from deblur.restore.search import _evidence
from deblur.restore.search._evidence import Trials
from deblur.restore.search._pyramid import Attempt, Estimate, find_kernel
from deblur.restore.sharpen import Blur
from deblur.restore.survey import Box, Photo, Windows, choose_windows, shape_of

Verdict: TypeAlias = Literal["deblurred", "sharp", "flat", "small", "uncertain"]

SMALLEST_SIDE = 24
_SMALLEST_AREA = 48 * 48
NO_HISTORY = History(np.empty(0), np.empty(0), np.empty(0))
_LARGEST_AUTOMATIC_SIZE = 101
_TINY, _SMALL = 16_000, 60_000  # pixels
# Steepness: below the first a picture is blurred, and above the last it is sharp.
_SOFT, _CRISP, _DOUBTFUL, _SHARP, _SURELY_SHARP = 1.5, 1.8, 2.3, 2.7, 3.5
# Diffuseness: outside these a kernel has probably collapsed, or run away.
_THIN, _DIFFUSE = 1.45, 5.0


class Diagnosis(NamedTuple):
    """Unless the verdict is "deblurred", the kernel is the identity."""

    verdict: Verdict
    blur: Blur
    history: History = NO_HISTORY
    warnings: tuple[str, ...] = ()


def diagnose(
    photos: list[Photo],
    regions: list[Box],
    given_size: int | None,
    noise: float,
    seed: int,
    each: Map,
    progress: Callable[[float], object],
) -> Diagnosis:
    """Find the one blur of some photos. `noise` is that of their grey."""
    shapes = [shape_of(region) for region in regions]
    side, area = min(map(min, shapes)), sum(rows * cols for rows, cols in shapes)
    size = given_size or min(_LARGEST_AUTOMATIC_SIZE, side // 4 | 1)
    unblurred = Blur(kernels.identity(given_size or 1))
    if side < max(SMALLEST_SIDE, 2 * size) or area < _SMALLEST_AREA:
        return Diagnosis("small", unblurred)
    windows = choose_windows(photos, regions, size)
    if _evidence.structure(windows, noise) < 1e-3:
        return Diagnosis("flat", unblurred)
    steepness = _evidence.steepness(windows, noise)
    if steepness > _SURELY_SHARP:
        return Diagnosis("sharp", unblurred)

    trials = Trials(photos[0], regions[0], noise)
    find = partial(find_kernel, seed=seed, each=each, progress=progress)
    # A small picture converges more slowly, and its steps cost little.
    effort = float(np.clip(_SMALL / windows.grey.size, 1, 2.5))
    search = _Search(windows, trials, steepness, effort, find)
    (kernel, history, cautious), linear = search.in_either_light(size)
    if kernels.spread(kernel) < (1.7 if steepness > _CRISP else 0.8):
        return Diagnosis("sharp", unblurred)
    # The steeper the picture, the more its kernel must prove. A lamp's streaks only seem steep.
    excused = linear and windows.has_lamps and steepness < _DOUBTFUL
    excused |= steepness < _SHARP and _is_trail(kernel)
    margin = np.interp(_SOFT if excused else steepness, [_SOFT, _CRISP, _SHARP], [-0.15, 0, 0.16])
    with_blur, without = trials.implausibility([kernel, unblurred.kernel])
    if _ran_away(kernel) or with_blur > without - margin:
        return Diagnosis("sharp" if steepness > _CRISP else "uncertain", unblurred)

    warning = f"the blur reaches the border of its {size}x{size} kernel; try a larger kernel size"
    # Few edges give a rough kernel.
    misfit = trials.misfit(kernel) * (4 if cautious and not windows.has_lamps else 1)
    blur = Blur(kernel if given_size else kernels.trim(kernel), linear, misfit)
    return Diagnosis("deblurred", blur, history, (warning,) * kernels.presses_on_border(kernel))


def describe(photo: Photo, whole: Box, kernel: Array, noise: float) -> Blur:
    """A known kernel, with what the last step must know about it."""
    if min(photo.shape) < SMALLEST_SIDE:
        return Blur(kernel, known=True)
    trials = Trials(photo, whole, noise)
    return Blur(kernel, trials.favour_linear_light(kernel), trials.misfit(kernel), known=True)


def _is_trail(kernel: Array) -> bool:
    """A long, thin kernel with room to spare does not arise by chance."""
    long_and_thin = kernels.spread(kernel) > 4 and kernels.diffuseness(kernel) < 3
    return long_and_thin and not kernels.presses_on_border(kernel)


def _collapsed(second: Estimate, first: Estimate) -> bool:
    """Whether a second try has lost a trail that the first had found."""
    shrunk = kernels.spread(second.kernel) < 0.4 * kernels.spread(first.kernel)
    return shrunk and _is_trail(first.kernel)


def _ran_away(kernel: Array) -> bool:
    """Whether the kernel has spread over its room. A defocus is diffuse too, but has an edge."""
    first, last = kernels.extent(kernel)
    return kernels.diffuseness(kernel) > _DIFFUSE and max(last - first) > len(kernel) - 4


@dataclass(frozen=True, eq=False)
class _Search:
    """Runs the pyramid, and runs it again where its answer is suspect."""

    windows: Windows
    trials: Trials
    steepness: float
    effort: float
    find: Callable[[Attempt], Estimate]

    def in_either_light(self, size: int) -> tuple[Estimate, bool]:
        """Start with the likelier light: the streaks of clipped lamps make sense only as linear."""
        linear = self.windows.has_lamps
        found = self._in_light(size, linear)
        if self.trials.favour_linear_light(found.kernel) != linear:
            snug = len(kernels.trim(found.kernel)) * 3 // 2 + 16 | 1
            other = self._in_light(min(size, snug), not linear)
            if not _collapsed(other, found):
                found, linear = other, not linear
        return found._replace(kernel=kernels.resize(found.kernel, size)), linear

    def _in_light(self, size: int, linear: bool) -> Estimate:
        attempt = Attempt(
            self.windows.light if linear else self.windows.grey,
            self.windows.clear_of(4 if linear else 1),
            self.trials.noise,
            size,
            headroom=2 if linear and self.windows.has_lamps else 0.016,
            effort=self.effort,
            cautious=self.windows.grey.size < _TINY,
        )
        found = self.find(attempt)
        if _ran_away(found.kernel) and not attempt.cautious:
            careful = self.find(attempt._replace(cautious=True))
            if kernels.diffuseness(careful.kernel) < _DIFFUSE:
                attempt, found = attempt._replace(cautious=True), careful
        found = self._with_less_room(attempt, found)
        attempt = attempt._replace(size=len(found.kernel))
        if self.windows.grey.size < _SMALL and kernels.presses_on_border(found.kernel):
            return self._more_timid(attempt, found)
        # Boldness with lamps in the wrong light would fit a kernel to their streaks.
        may_be_bold = self.steepness < _SHARP and (linear or not self.windows.has_lamps)
        if may_be_bold and kernels.diffuseness(found.kernel) < _THIN:
            return self._bolder(attempt, found)
        return found

    def _with_less_room(self, attempt: Attempt, found: Estimate) -> Estimate:
        """A kernel can run away into spare room, above all in a picture a few kernels wide."""
        tried, room = [found], attempt.size
        while room > 25 and len(tried) < 4:
            roomy = 5.9 * room > min(attempt.windows.shape[1:])
            if not roomy and kernels.diffuseness(tried[-1].kernel) < _DIFFUSE:
                break
            room = int(0.7 * room) | 1
            tried.append(self.find(attempt._replace(size=room)))
        fitting = [
            found,
            *(
                each
                for each in tried[1:]
                if not (kernels.presses_on_border(each.kernel) or _collapsed(each, found))
            ),
        ]
        if len(fitting) == 1:
            return found
        return fitting[np.argmin(self.trials.implausibility([each.kernel for each in fitting]))]

    def _more_timid(self, attempt: Attempt, found: Estimate) -> Estimate:
        """Smooth shading pushes a kernel outward, so as to be drawn as steps. Ask for less."""
        other = self.find(attempt._replace(boldness=0.3))
        first, second = self.trials.implausibility([found.kernel, other.kernel])
        fits = not kernels.presses_on_border(other.kernel)
        return other if fits and second < first + 0.1 else found

    def _bolder(self, attempt: Attempt, found: Estimate) -> Estimate:
        """Dense texture pulls a kernel toward no blur. Ignoring more of it can free the kernel."""
        other = self.find(attempt._replace(boldness=2.7))
        if kernels.spread(other.kernel) < 1.2 * kernels.spread(found.kernel):
            return found
        first, second = self.trials.implausibility([found.kernel, other.kernel])
        return other if second < first + 0.15 * (self.steepness < _DOUBTFUL) else found
