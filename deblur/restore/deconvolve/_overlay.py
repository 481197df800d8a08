"""Finding what was laid over a picture after it was blurred, however faintly: a watermark."""

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices, Pixels
from deblur.optim import Inertia, Method, Metric, Point, Stop, solve
from deblur.restore.arrays import (
    Box,
    apply_gain,
    differences,
    dilate,
    grid_for,
    kernels,
    laplacian,
    local_mean,
    overlap,
)
from deblur.restore.fitted import DECONVOLVE
from deblur.restore.model import BlurOperator, HuberData

_METHOD = Method(Metric(), inertia=Inertia.momentum(0.6))
_STEPS, _KNEES = 10, (0.12, 0.02)
_KEENER, _RATIOS = 0.6, (8, 30)  # the overlay's knee and its curvature, beside the image's
_OUTLINE = 150  # pixels at and beside an edge: fewer are chance
_GLARE, _LIT = 1.7, 0.02  # in light: a highlight, and how much of it reaches a pixel of its streak
_POINT, _GROUND = 12, 8  # a point of light is so many times the mean over that radius,
_LIT_SHARE = 0.1  # and its streak is where it gives this share of the light
_TOUCH = 0.25  # the share of a run that may be lit
_CONTRAST = 2.5  # of a step, beside those of the scene
_SEAM, _AROUND, _BERTH, _WORD = 4, 4, 24, 50  # pixels
_LESS = 0.25


class Layers:
    """The picture is a blurred image plus a sharp overlay, and both should have few edges.

    Minimise the edge penalty of the image, and that of its residual, which is the overlay. An edge
    of a watermark is one edge there, where the image would need a train of ringing. Blurred print
    is one edge in the image, and many in the overlay.
    """

    def __init__(self, light: Array, blur: BlurOperator) -> None:
        self.light, self._blur, self.knee = light, blur, _KNEES[0]
        self.start = np.pad(light, blur.radius, "edge")
        self._ratio = float(np.clip(1 / blur.power.mean(), *_RATIOS))
        self._gain = 1 / ((blur.power + 1 / self._ratio) * (laplacian(blur.grid) + 1e-4))

    def first_guess(self) -> Array:
        """A first guess at the overlay: the frequencies that the blur all but removes."""
        radius, (rows, cols) = self._blur.radius, self.light.shape
        gain = 1 / (1 + self._ratio * self._blur.power)
        return apply_gain(self._blur.grid, self.start, gain)[radius:, radius:][:rows, :cols]

    def overlay(self, image: Array) -> Array:
        return self.light - self._blur.apply(image)

    def terms(self, block: int) -> int:
        return 1

    def objective(self, point: Point) -> float:
        own = native.edge_penalty(point[0], self.knee**-2, True)
        laid = native.edge_penalty(self.overlay(point[0]), (_KEENER * self.knee) ** -2, True)
        return (own / self._ratio + _KEENER**2 * laid) * self.knee**2 / 2

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        pull = np.zeros_like(self.light)
        knee = _KEENER * self.knee
        native.add_edge_gradient(self.overlay(point[0]), knee**-2, True, -(knee**2) / 2, pull)
        gradient = self._blur.adjoint(pull)
        weight = self.knee**2 / 2 / self._ratio
        native.add_edge_gradient(point[0], self.knee**-2, True, weight, gradient)
        return gradient

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        return centre - step * apply_gain(self._blur.grid, gradient, self._gain)


def find_overlay(grey: HuberData, rough: Array, blur: BlurOperator, misfit: float) -> Pixels | None:
    """True at and beside the edges of any overlay. `rough` is a first guess at the image."""
    (values,), toe = grey.planes, getattr(grey.response, "offset", None)
    light = values if toe is None else np.square(values + toe) / 1.2
    least = max(DECONVOLVE["overlay"], 6 * misfit) / grey.weights.clip(1e-6)
    if toe is not None:
        least *= np.maximum(dilate(values) + toe, 0.3) / 0.6
    problem, lit = Layers(light, blur), dilate(values > grey.ceiling)
    guess = problem.first_guess()
    if _outlines(guess, least, lit) is None:
        return None
    streaks = np.zeros_like(lit)
    if toe is not None:  # with no curve, only ringing rises so high
        lit |= (streaks := _streaks(np.square(rough.max(0).clip(0)), light, blur))
    if (suspects := _outlines(guess, np.maximum(least, _steps_in(light - guess)), lit)) is None:
        return None
    # Most suspects are the scene's own, and their surroundings are enough to clear them.
    box = _around(suspects, 2 * blur.radius + _BERTH)
    if (near := light[box]).size < light.size / 2:
        part = Layers(
            near.copy(), BlurOperator(blur.field.crop([s.start for s in box], near.shape))
        )
        if _edges_of(part, least[box], lit[box]) is None:
            return None
    edges = _edges_of(problem, least, lit)
    return None if edges is None else edges & ~streaks  # a long run may have taken one in


def _streaks(image: Array, light: Array, blur: BlurOperator) -> Pixels:
    """Those of highlights and points of light, which a thin kernel leaves as crisp as overlays."""
    ordinary = np.minimum(_POINT * local_mean(image[None], _GROUND)[0], _GLARE)
    glare = blur.apply((image - ordinary).clip(0))
    return dilate(glare > np.minimum(_LIT, _LIT_SHARE * light + 1e-4))


def _edges_of(problem: Layers, least: Array, lit: Pixels) -> Pixels | None:
    knees = np.geomspace(*_KNEES, _STEPS).tolist()

    def anneal(step: int) -> None:
        problem.knee = knees[step]

    stop = Stop(_STEPS, check_every=_STEPS, scored=False)
    found = solve(problem, [problem.start], _METHOD, stop=stop, restart=None, anneal=anneal)
    layer = problem.overlay(found.point[0])
    # An error in the kernel leaves steps too, in proportion to those of the scene around them.
    least = np.maximum(least, _CONTRAST * _steps_in(problem.light - layer))
    if (sure := _outlines(layer, least, lit)) is None:
        return None
    # Letters come together, so beside a sure one far less will do.
    marks = sure.astype(layer.dtype)[None]
    beside = local_mean(marks, _WORD)[0] > 1e-4
    return _outlines(layer, np.where(beside, _LESS * least, least), lit)


def _around(pixels: Pixels, margin: int) -> Box:
    rows, cols = (np.flatnonzero(pixels.any(axis)).tolist() for axis in (1, 0))
    own = slice(rows[0], rows[-1] + 1), slice(cols[0], cols[-1] + 1)
    return overlap(own, (slice(0, pixels.shape[0]), slice(0, pixels.shape[1])), margin)


def lift_overlay(planes: Array, edges: Pixels) -> Array:
    """The layer that has the planes' steps at those edges, and is level elsewhere."""
    grid = grid_for(edges.shape, planes.dtype)
    down, across = (each * edges for each in differences(planes))
    sources = np.roll(down, 1, 1) - down + np.roll(across, 1, 2) - across
    return np.stack([apply_gain(grid, each, 1 / (laplacian(grid) + 2e-4)) for each in sources])


def _steps_in(scene: Array) -> Array:
    """The usual one around each pixel."""
    down, across = differences(scene)
    return np.asarray(np.sqrt(local_mean((down * down + across * across)[None], _AROUND)[0]))


def _outlines(layer: Array, least: Array, lit: Pixels) -> Pixels | None:
    """The long runs of steep steps, but for those that highlights and clipping have a part in."""
    down, across = differences(layer)
    steep = (down * down + across * across > least * least)[_SEAM:-_SEAM, _SEAM:-_SEAM]
    if np.count_nonzero(steep) < _OUTLINE / 4:
        return None
    labels = kernels.islands(runs := dilate(np.pad(steep, _SEAM)))
    sizes = np.bincount(labels[runs])
    long = (sizes > _OUTLINE) & (np.bincount(labels[runs], lit[runs]) < _TOUCH * sizes)
    return long[labels] if long.any() else None
