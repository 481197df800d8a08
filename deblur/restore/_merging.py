"""From frames as they come to one picture: choosing them, registering them and merging them."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from deblur._errors import InputError
from deblur._typing import Array, Pixels
from deblur.optim import Estimator
from deblur.restore._choice import chosen, surveyed
from deblur.restore._meter import Meter, Progress
from deblur.restore._request import Request
from deblur.restore.burst import Aligned, Registration, Start, Thumbnail, merged, registered
from deblur.restore.fitted import BURST, SHARPEN
from deblur.restore.imaging import Map, thread_map
from deblur.restore.search import SMALLEST_SIDE, Context, Scales, Variety
from deblur.restore.sharpen import sharpen
from deblur.restore.survey import Photo

MOST_FRAMES = 12
SURPLUS = "sharper frames were enough"
_SAME_SCENE = 0.6  # a correlation
_TRIES = 4  # at a reference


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


class _Shot(NamedTuple):
    number: int
    photo: Photo
    thumbnail: Thumbnail

    @property
    def form(self) -> tuple[int, int, int]:
        return *self.photo.shape, self.photo.colours


def merged_frames(
    images: Iterable[ArrayLike],
    request: Request,
    reference: int | None,
    most: int,
    progress: Progress | None,
    estimator: Estimator | None = None,
) -> tuple[Merged, Pixels]:
    """The result, and the reference as it came."""
    request.check()
    if not (isinstance(most, int | np.integer) and most >= 2):
        raise InputError(f"a merge takes two frames or more, not {most}; give a larger number")
    with thread_map(request.threads) as each:
        shots, forms = _sharpest(images, request.linear, reference, most)
        used, reasons = _agreeing(shots, forms, reference, each)
        if len(used) < 2:
            error = Unusable(
                f"only {len(used)} of {len(forms)} frames can be used; "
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
    every = (found.get(n) or Frame(reason=reasons[n]) for n in range(len(forms)))
    return Merged(image, next(iter(used)), tuple(every)), frames[0].photo.array


def _sharpest(
    images: Iterable[ArrayLike], linear: bool | None, reference: int | None, most: int
) -> tuple[list[_Shot], list[tuple[int, int, int]]]:
    """Of each size, with the reference first, and every frame's size. The rest are let go."""
    shots, forms = list[_Shot](), []
    for number, image in enumerate(images):
        photo = Photo(image, linear)
        forms.append(form := (*photo.shape, photo.colours))
        if min(photo.shape) >= SMALLEST_SIDE:
            shots.append(_Shot(number, photo, Thumbnail.of(photo)))
        shots.sort(key=lambda each: (each.number != reference, -each.thumbnail.sharpness))
        surplus = [each.number for each in shots if each.form == form][most:]
        shots = [each for each in shots if each.number not in surplus]
    if reference is not None and reference not in range(len(forms)):
        raise InputError(f"the reference is beyond the frames; give one of the {len(forms)}")
    return shots, forms


def _agreeing(
    shots: list[_Shot], forms: list[tuple[int, int, int]], reference: int | None, each: Map
) -> tuple[dict[int, Aligned], dict[int, str]]:
    """The frames of the commonest scene and size, the reference first, and why no other is."""
    sizes = Counter(form for form in forms if min(form[:2]) >= SMALLEST_SIDE)
    wanted = max(sizes, key=sizes.__getitem__, default=None)
    wanted = wanted if reference is None else forms[reference]
    shots, best = [each for each in shots if each.form == wanted], dict[int, Aligned]()
    for anchor in shots[: _TRIES if reference is None else 1]:
        if anchor.number not in best and 2 * len(best) < len(shots):
            best = max(best, _aligned_with(anchor, shots, each), key=len)
    reasons, tried = {}, {each.number for each in shots}
    for number, (rows, cols, colours) in enumerate(forms):
        if wanted is None or min(rows, cols) < SMALLEST_SIDE:
            reasons[number] = "it is too small"
        elif (rows, cols) != wanted[:2]:
            reasons[number] = f"it has {cols}x{rows} pixels, not {wanted[1]}x{wanted[0]}"
        elif colours != wanted[2]:
            reasons[number] = "it is grey" if colours == 1 else "it is in colour"
        elif number not in best:
            reasons[number] = "it shows another scene" if number in tried else SURPLUS
    return best, reasons


def _aligned_with(anchor: _Shot, shots: Sequence[_Shot], each: Map) -> dict[int, Aligned]:
    fixed, levels = anchor.thumbnail.pyramid(), anchor.photo.levels

    def aligned(shot: _Shot) -> Aligned:
        _, photo, thumbnail = shot
        if photo.levels != levels and photo.array.dtype == anchor.photo.array.dtype:
            thumbnail = Thumbnail.of(photo := photo.under(levels))
        return Aligned(photo, registered(thumbnail, anchor.thumbnail, fixed))

    others = {shot.number: shot for shot in shots if shot is not anchor}
    found = zip(others, each(aligned, others.values()), strict=True)
    itself = Registration(np.eye(3), np.ones(anchor.photo.colours, np.float32), 1)
    return {anchor.number: Aligned(anchor.photo, itself)} | {
        number: one for number, one in found if one.registration.likeness > _SAME_SCENE
    }


def _start(photo: Photo, request: Request, each: Map, meter: Meter) -> Start:
    survey = surveyed([photo], request)
    context = Context(Scales(survey, None), Variety.ROTATION, request.seed, each, meter.searched)
    choice, toe = chosen(context, request), photo.levels.toe
    if choice.used is None:
        return Start(survey, None, toe or SHARPEN["estimated_toe"], survey.reduction)
    blur = choice.used.blur
    image, _ = sharpen(survey, blur._replace(amount=choice.amount), 1, each, float)
    return Start(survey, photo.with_array(image), blur.toe or BURST["linear_toe"], blur.reduction)
