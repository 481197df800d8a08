"""From frames as they come to one picture: choosing them, registering them and merging them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.optim import Estimator
from deblur.restore._choice import chosen, surveyed
from deblur.restore._meter import Meter, Progress
from deblur.restore._request import Request
from deblur.restore.burst import SURPLUS, Sorting, Start, merged
from deblur.restore.fitted import BURST, SHARPEN
from deblur.restore.imaging import Map, thread_map
from deblur.restore.search import Context, Scales, Variety
from deblur.restore.sharpen import sharpen
from deblur.restore.survey import Photo

MOST_FRAMES = 12


@dataclass(frozen=True, eq=False)
class Frame:
    """What became of one frame.

    Attributes
    ----------
    kernel
        Its blur in the part of the picture that shows it best. None if it was left out.
    weight
        Its share of the result's fine detail, from 0 to 1.
    reason
        Why it was left out, if it was.
    """

    kernel: Array | None = None
    weight: float = 0.0
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Merged:
    """What `merge` made.

    Attributes
    ----------
    image
        The result, with the shape, dtype and viewpoint of the reference.
    reference
        The index of that frame.
    frames
        One for each frame that was given.
    """

    image: Pixels
    reference: int
    frames: tuple[Frame, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """One for each frame that could not be used."""
        reasons = enumerate(each.reason for each in self.frames)
        return tuple(f"frame {n} was left out: {r}" for n, r in reasons if r and r != SURPLUS)


class Unusable(InputError):
    """Too few frames are left. `reasons` says why each of the others is not."""

    reasons: dict[int, str]


def merged_frames(
    images: Iterable[ArrayLike | Frame],
    request: Request,
    reference: int | None,
    most: int,
    progress: Progress | None,
    estimator: Estimator | None = None,
) -> tuple[Merged, Pixels]:
    """The result, and the reference as it came. A `Frame` stands for one that is left out."""
    request.check()
    if not (isinstance(most, int | np.integer) and most >= 2):
        raise InputError(f"a merge takes two frames or more, not {most}; give a larger number")
    with thread_map(request.threads) as each:
        sorting = Sorting(reference, most)
        for image in images:
            sorting.add(image.reason if isinstance(image, Frame) else Photo(image, request.linear))
        used, reasons = sorting.finish(each)
        count = len(used) + len(reasons)
        if len(used) < 2:
            error = Unusable(
                f"only {len(used)} of {count} frames can be used; "
                "give two or more of one scene and one size"
            )
            error.reasons = {n: reason for n, reason in reasons.items() if reason != SURPLUS}
            raise error
        frames = list(used.values())
        meter = Meter(progress, len(frames) * math.prod(frames[0].photo.shape))
        start = _start(frames[0].photo, request, each, meter)
        image, kernels, weights = merged(
            frames, start, request.strength, each, meter.finished, estimator
        )
    found = dict(zip(used, map(Frame, kernels, weights.tolist()), strict=True))
    every = (found.get(n) or Frame(reason=reasons[n]) for n in range(count))
    return Merged(image, next(iter(used)), tuple(every)), frames[0].photo.array


def _start(photo: Photo, request: Request, each: Map, meter: Meter) -> Start:
    survey = surveyed([photo], request)
    context = Context(Scales(survey, None), Variety.ROTATION, request.seed, each, meter.searched)
    choice, toe = chosen(context, request), photo.levels.toe
    if choice.used is None:
        return Start(survey, None, toe or SHARPEN["estimated_toe"], survey.reduction)
    blur = choice.used.blur
    image, _ = sharpen(survey, blur._replace(amount=choice.amount), 1, each, float)
    return Start(survey, photo.with_array(image), blur.toe or BURST["linear_toe"], blur.reduction)
