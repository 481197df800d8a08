"""A request's way to its result: by a search, with a given blur, or by the paper's model."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from deblur._typing import Array, Pixels
from deblur.optim import Stop, prox, run
from deblur.restore._checks import as_box, check_fits
from deblur.restore._choice import Choice, chosen, doubts, surveyed
from deblur.restore._field import Field, dominant, field_of, mosaic_of
from deblur.restore._given import squared
from deblur.restore._meter import Meter, Progress
from deblur.restore._paper import PaperProblem
from deblur.restore._psfs import Measured, Psf
from deblur.restore._request import Request, as_known
from deblur.restore._result import Candidate, Deblurred
from deblur.restore._stacks import Stack, restored_stack
from deblur.restore.imaging import Description, Map, Mosaic, described, kernels, thread_map
from deblur.restore.search import SMALLEST_SIDE, Context, Ready, Scales, Variety, fitted, unusable
from deblur.restore.sharpen import NO_HISTORY, Blur, calibrate, sharpen
from deblur.restore.survey import Photo

_PAPER_EPOCHS = 200


class Restored(NamedTuple):
    """A result, and the blurs that can be drawn beside it: its first candidates, or its own."""

    result: Deblurred
    shown: tuple[Ready, ...] = ()
    candidates: tuple[Candidate, ...] = ()  # those that are known without a further search


def restored(image: ArrayLike, request: Request, progress: Progress | None = None) -> Restored:
    request.check()
    photo = Photo(image, request.linear)
    if request.is_papers:
        return Restored(_as_printed(photo, request, Meter(progress).finished))
    with thread_map(request.threads) as each:
        return (_blind if request.kernel is None else _given)(photo, request, each, progress)


def _blind(photo: Photo, request: Request, each: Map, progress: Progress | None) -> Restored:
    survey = surveyed([photo], request)
    meter = Meter(progress, math.prod(photo.shape) / survey.reduction**2)
    scales, variety = Scales(survey, request.kernel_size), _variety(request)
    choice = chosen(Context(scales, variety, request.seed, each, meter.searched), request)
    kernel, blur, history = choice.used or Ready(choice.kernel, Blur(Mosaic.of(choice.kernel)))
    if choice.amount:
        blur, scored = (
            blur._replace(amount=choice.amount),
            bool(request.shown and not history.epochs.size),
        )
        image, own = sharpen(survey, blur, request.strength, each, meter.finished, scored=scored)
        history = own if scored else history
    else:
        image = photo.array.copy()
    meter.finished(1)
    is_unsearched = choice.verdict == "sharp" and not choice.candidates
    result = Deblurred(
        image,
        kernel,
        history,
        choice.verdict,
        choice.warnings,
        choice.confidence,
        field_of(blur.mosaic, blur.reduction, photo.shape),
        choice.amount,
        described(kernel) if choice.used else None,
        partial(_candidates, image, request)
        if is_unsearched
        else partial(tuple, choice.candidates),
    )
    return Restored(result, choice.shown, choice.candidates)


def _variety(request: Request) -> Variety:
    if request.partial:
        return Variety.REGIONS
    return Variety.ROTATION if request.region is None else Variety.UNIFORM


def _candidates(image: Pixels, request: Request) -> tuple[Candidate, ...]:
    return shared([image], replace(request, listed=True), alone=True).candidates


def shared(
    images: Sequence[ArrayLike],
    request: Request,
    progress: Progress | None = None,
    *,
    alone: bool = False,
) -> Choice:
    """The one blur of some pictures. One that stands `alone` may also have rotated."""
    request.check()
    photos = [Photo(each, request.linear) for each in images]
    least = max(SMALLEST_SIDE, 2 * (request.kernel_size or 0))
    photos = [photo for photo in photos if min(photo.shape) >= least] or photos
    variety, meter = _variety(request) if alone else Variety.UNIFORM, Meter(progress)
    with thread_map(request.threads) as each:
        scales = Scales(surveyed(photos, request), request.kernel_size)
        choice = chosen(Context(scales, variety, request.seed, each, meter.searched), request)
    meter.finished(1)
    return choice


def with_shared(image: ArrayLike, choice: Choice, request: Request, progress: Progress) -> Restored:
    """Remove the blur that `shared` found in several pictures, of which this may be one."""
    given = replace(request, kernel=choice.kernel, amount=choice.amount, candidate=None)
    result, shown, _ = restored(image, given, progress)
    # One sharp picture among them makes the set look sharp, which says nothing of this one.
    verdict = "uncertain" if choice.verdict == "sharp" else choice.verdict
    found = replace(result, verdict=verdict, warnings=choice.warnings, confidence=choice.confidence)
    return Restored(
        replace(found, _candidates=partial(tuple, choice.candidates)), shown, choice.candidates
    )


def _given(photo: Photo, request: Request, each: Map, progress: Progress | None) -> Restored:
    known, notes = as_known(() if request.kernel is None else request.kernel)
    meter, amount = Meter(progress), 1.0 if request.amount is None else float(request.amount)
    if isinstance(known, Psf):
        return Restored(_by_colour(photo, known, request, progress))
    if isinstance(known, str):
        scales = Scales(surveyed([photo], request), request.kernel_size)
        if verdict := unusable(scales):
            return Restored(
                Deblurred(photo.array.copy(), kernels.identity(1), NO_HISTORY, verdict, amount=0)
            )
        context = Context(scales, Variety.UNIFORM, request.seed, each, meter.searched)
        known = fitted(context, known)
        notes = doubts(context, request, known.kernel())
    kernel, field = _placed(known.kernel() if isinstance(known, Description) else known, photo)
    mosaic, image, history = mosaic_of(field, photo.shape), photo.array.copy(), NO_HISTORY
    if mosaic.size == 1:
        return Restored(Deblurred(image, kernel, history, "sharp", notes, field=field, amount=0))
    survey, blur = surveyed([photo], Request()), Blur(mosaic, reduction=field.reduction)
    if min(survey.shape) >= SMALLEST_SIDE * field.reduction:
        blur = calibrate(survey, mosaic, field.reduction, each)
    amount = blur.amount if request.amount is None else amount
    given = blur._replace(amount=amount), request.strength, each, meter.finished
    image, history = sharpen(survey, *given, scored=bool(request.shown))
    words = known if isinstance(known, Description) else described(kernel)
    result = Deblurred(image, kernel, history, "deblurred", notes, None, field, amount, words)
    return Restored(result, (Ready(kernel, blur),))


def in_stack(
    image: ArrayLike, axes: str, request: Request, progress: Progress | None = None
) -> Stack:
    """Remove a known blur from an array with those axes."""
    request.check()
    known, _ = as_known(() if request.kernel is None else request.kernel)
    psf = known if isinstance(known, Psf) else None
    return restored_stack(image, axes, psf, request, lambda *a: restored(*a).result, progress)


def _by_colour(photo: Photo, psf: Psf, request: Request, progress: Progress | None) -> Deblurred:
    """Each colour with its own kernel. The result's kernel is their mean."""
    image, channels = photo.array.copy(), 3 if np.atleast_3d(photo.array).shape[2] > 2 else 1
    if isinstance(psf, Measured) and channels == 1 and not psf.is_deep(1):
        psf = Measured((_mean_of(psf.channels, photo),))
    colours = np.atleast_3d(np.asarray(image))[..., :channels]
    holes = np.broadcast_to(~photo.present()[..., None], colours.shape)
    found = in_stack(
        np.ma.MaskedArray(colours, holes), "YXC", replace(request, kernel=psf), progress
    )
    colours[:] = np.asarray(found.image)
    kernel, field = _placed(_mean_of(found.kernels, photo), photo)
    amount, words = 1.0 if request.amount is None else request.amount, described(kernel)
    return Deblurred(
        image, kernel, found.history, "deblurred", found.warnings, None, field, amount, words
    )


def _mean_of(some: Sequence[Array], photo: Photo) -> Array:
    squares = [squared(each, photo.shape)[0] for each in some]
    return np.asarray(np.mean([kernels.resize(k, max(map(len, squares))) for k in squares], 0))


def _placed(known: Array | Field, photo: Photo) -> tuple[Array, Field]:
    if isinstance(known, Field):
        return dominant(known), known
    kernel, taps = squared(known, photo.shape)
    return kernel, field_of(Mosaic.of(taps), 1, photo.shape)


def _as_printed(photo: Photo, request: Request, progress: Progress) -> Deblurred:
    size, method, printed = request.kernel_size or 11, request.method, request.printed
    check_fits(size, photo.shape)
    whole = as_box(None, photo.shape)
    problem = PaperProblem(photo.planes(whole), size)
    found = run(
        method,
        problem,
        problem.start,
        tuning=problem.tuning(printed=printed),
        printed=printed,
        stop=Stop(10**9, _PAPER_EPOCHS, check_every=16),
        seed=request.seed,
        callback=lambda check: progress(min(1, check.epochs / _PAPER_EPOCHS)),
    )
    image = photo.array.copy()
    photo.store(problem.picture(found.point), whole, image)
    warnings = (f"{method} diverged, so this is its best point; try our settings, or another",)
    taps = prox.clip_and_rescale(found.point[1])
    return Deblurred(
        image,
        found.point[1],
        found.history,
        warnings=warnings * (found.status == "diverged"),
        field=field_of(Mosaic.of(taps), 1, photo.shape),
        description=described(taps),
    )
