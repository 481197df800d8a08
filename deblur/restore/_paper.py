"""Problem (5.2) of the STiBPALM paper, as printed."""

from dataclasses import replace

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices, Pixels
from deblur.optim import Oracle, Point, Problem, Stop, Tuning, prox, run
from deblur.restore._meter import Meter, Progress
from deblur.restore.check import Decision
from deblur.restore.inputs import Options
from deblur.restore.measure import Photo
from deblur.restore.model import BlurEstimate, Field, PatchData, Poses, describe

IMAGE, KERNEL = 0, 1
ETA, SIGMA = 5e-5, 1e3
_PATCHES_A_SIDE, _EPOCHS = 8, 200


class PaperProblem:
    """Minimise |A - X * Y|^2 / 2 + eta sum log(1 + sigma v^2), over differences v of X,
    with 0 <= X <= 1, 0 <= Y <= 1 and |Y|_1 <= 1.

    The point is (X, Y). The paper leaves the border open: here X is larger than A by Y's radius.
    Colour planes add their terms and share Y. Each of 64 patches makes a term, with the penalty.
    """

    def __init__(self, planes: Array, size: int) -> None:
        rows, cols = (min(_PATCHES_A_SIDE, side) for side in planes.shape[1:])
        self._planes = np.ascontiguousarray(planes)
        self._patches = PatchData(planes.shape[1:], planes.dtype, size, (rows, cols))
        self._ones = np.ones_like(self._planes[0])
        margins = [(0, 0), (size // 2,) * 2, (size // 2,) * 2]
        flat = np.full((size, size), 1 / size**2, planes.dtype)
        self.start: Point = (prox.box(np.pad(planes, margins, "edge")), flat)

    def tuning(self, *, printed: bool) -> Tuning:
        if printed:
            return Tuning(self._lipschitz, batch=1 / 16, period=64)
        return Tuning(self._lipschitz, size=1.0, batch=1 / 16, period=16, momentum=(0.6, 0.3))

    def picture(self, point: Point) -> Array:
        radius, (rows, cols) = len(point[KERNEL]) // 2, self._ones.shape
        return point[IMAGE][:, radius : radius + rows, radius : radius + cols]

    def terms(self, block: int) -> int:
        return len(self._patches.boxes)

    def objective(self, point: Point) -> float:
        return sum(
            self._patches.misfit(image, point[KERNEL], plane, self._ones)
            + ETA * native.edge_penalty(image, SIGMA, False)
            for plane, image in zip(self._planes, point[IMAGE], strict=True)
        )

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        (images, kernel), gradient = point, np.zeros_like(point[block])
        weight = 1 if batch is None else self.terms(block) / len(batch)
        for i, (plane, image) in enumerate(zip(self._planes, images, strict=True)):
            given = image, kernel, plane, self._ones, batch
            if block == IMAGE:
                self._patches.misfit(*given, flat=weight, image_gradient=gradient[i])
                native.add_edge_gradient(image, SIGMA, False, ETA, gradient[i])
            else:
                self._patches.misfit(*given, flat=weight, kernel_gradient=gradient)
        return gradient

    def prox(self, block: int, value: Array, step: float) -> Array:
        return prox.box(value) if block == IMAGE else prox.l1_ball(value)

    def _lipschitz(self, oracle: Oracle[Problem], point: Point) -> float:
        """In closed form, because both Hessians are largest along a constant direction."""
        kernel, boxes = point[KERNEL], self._patches.boxes
        sampled = boxes if oracle.batch is None else boxes[oracle.batch]
        weight, size = len(boxes) / len(sampled), len(kernel)
        if oracle.block == IMAGE:
            return weight * float(kernel.sum()) ** 2 + 16 * ETA * SIGMA
        seen = self.picture(point)
        energy = sum(
            np.square(seen[:, a : a + rows, b : b + cols]).sum() for a, b, rows, cols in sampled
        )
        return weight * size**2 * float(energy)


def solve_as_printed(photo: Photo, options: Options, progress: Progress) -> tuple[Pixels, Decision]:
    """By any method, whatever the picture."""
    options = replace(options, kernel_size=(size := options.kernel_size or 11))
    options.check_fits(photo.shape)
    meter = Meter(progress)
    problem, image = PaperProblem(photo.planes(photo.whole), size), photo.array.copy()
    found = run(
        options.method,
        problem,
        problem.start,
        tuning=problem.tuning(printed=options.printed),
        printed=options.printed,
        stop=Stop(10**9, _EPOCHS, check_every=16),
        seed=options.seed,
        callback=lambda check: meter.advance(min(1, check.epochs / _EPOCHS)),
    )
    photo.store(problem.picture(found.point), photo.whole, image)
    field = Field.uniform(taps := prox.clip_and_rescale(found.point[KERNEL]), photo.shape)
    estimate = BlurEstimate(Poses.of(found.point[KERNEL]), history=found.history, field=field)
    warning = f"{options.method} diverged, so this is its best point; try our settings, or another"
    warnings = (warning,) * (found.status == "diverged")
    return image, Decision("deblurred", estimate, 1.0, None, warnings, describe(taps))
