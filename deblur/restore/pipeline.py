"""The method: measure the picture, estimate its blur, deconvolve, and check the result.

`remove_unknown_blur` and `_remove_best` are the whole of it. The siblings use the same parts.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from deblur._threads import Map, thread_map
from deblur._typing import Pixels
from deblur.optim import Estimator
from deblur.restore._meter import Meter, Progress, no_progress, portion
from deblur.restore._paper import solve_as_printed
from deblur.restore.burst import MOST_FRAMES, Frame, Merged, Sorting, merge_frames
from deblur.restore.check import Change, Decision, check_result, choose_estimate, decide
from deblur.restore.deconvolve import deconvolve_counts, deconvolve_picture
from deblur.restore.estimate import (
    SMALLEST_SIDE,
    Search,
    calibrate,
    estimate_blur,
    estimate_regions,
    fit_family,
)
from deblur.restore.fitted import MODELS, chance
from deblur.restore.inputs import (
    Known,
    Measured,
    Options,
    Psf,
    Stack,
    as_estimate,
    as_known,
    mean_kernel,
)
from deblur.restore.measure import Photo, Survey, measure_pictures
from deblur.restore.model import BlurEstimate, Description, Field, Poses

Result: TypeAlias = tuple[Pixels, Decision]

_WHOLLY = 0.95  # above this confidence in one blur all over, `partial` uses no regions
_MOST_CHECKED = 5  # of the pictures that share a blur


def remove_blur(image: ArrayLike, options: Options, progress: Progress = no_progress) -> Result:
    options.check()
    photo = Photo(image, options.linear)
    if options.uses_paper_model:
        return solve_as_printed(photo, options, progress)
    with thread_map(options.threads) as pool:
        if options.kernel is None:
            return remove_unknown_blur(photo, options, pool, progress)
        return remove_known_blur(photo, options.kernel, options, pool, progress)


def remove_unknown_blur(photo: Photo, options: Options, pool: Map, progress: Progress) -> Result:
    survey = _measure([photo], options)  # levels, noise, the map of weights, the scale of detail
    meter = Meter(progress, math.prod(photo.shape) / survey.reduction**2)
    search = Search(survey, options, pool, meter.add_search_work)
    estimates = estimate_blur(search)  # candidates are ranked, and the best refined
    if options.partial:
        return _remove_by_regions(search, estimates, meter)
    return _remove_best(search, estimates, meter)


def _remove_best(search: Search, estimates: list[BlurEstimate], meter: Meter) -> Result:
    """Deconvolve with the best estimate, or with the user's, and check the result."""
    decision = choose_estimate(search, estimates)  # with its response and its misfit
    sharp, decision = _deconvolve(search.survey, decision, search.options, search.pool, meter)
    if decision.verdict != "deblurred":
        return sharp, decision
    return check_result(search, sharp, decision)  # the amount, the confidence and the verdict


def _remove_by_regions(search: Search, estimates: list[BlurEstimate], meter: Meter) -> Result:
    """Regions are the first candidate, if there are any, unless one blur plainly serves for all."""
    options = search.options
    if search.obstacle or not (regions := estimate_regions(search)):
        return _remove_best(search, estimates, meter)
    unsteered = replace(search, options=replace(options, amount=None, candidate=None, shown=0))
    if (_remove_best(unsteered, estimates, Meter(no_progress))[1].confidence or 0) >= _WHOLLY:
        return _remove_best(search, estimates, meter)
    if (options.candidate or 1) > 1:
        return _remove_best(search, [regions, *estimates], meter)
    decision = choose_estimate(search, [regions, *estimates])
    amount = decision.amount if options.amount is None else float(options.amount)
    confidence = chance(MODELS["regions"](regions.features))
    decision = replace(decision, amount=amount, confidence=confidence)
    return _deconvolve(search.survey, decision, options, search.pool, meter)


def remove_known_blur(
    photo: Photo, kernel: Known, options: Options, pool: Map, progress: Progress
) -> Result:
    """Of a family alone, such as "disk", the numbers are fitted first."""
    (known, warnings), meter = as_known(kernel), Meter(progress)
    if isinstance(known, Psf):
        return _remove_from_colours(photo, known, options, progress)
    if isinstance(known, str):
        search = Search(_measure([photo], options), options, pool, meter.add_search_work)
        return _remove_best(search, fit_family(search, known), meter)
    estimate = as_estimate(known, photo.shape)
    survey = measure_pictures([photo], peak=float(estimate.kernel.max()))
    assert estimate.field is not None
    if estimate.field.size == 1:
        return photo.array.copy(), Decision("sharp", estimate, warnings=warnings)
    if min(survey.shape) >= SMALLEST_SIDE * estimate.field.reduction:
        estimate = calibrate(survey, estimate, pool)
    decision = Decision.to_remove(estimate, options.amount)
    decision = replace(decision, warnings=warnings, shown=(estimate,))
    if isinstance(known, Description):
        decision = replace(decision, description=known)
    return _deconvolve(survey, decision, options, pool, meter)


def find_blur(
    images: Sequence[ArrayLike], options: Options, progress: Progress = no_progress
) -> Decision:
    """The blur of one picture, or with `shared_kernel` of several, without removing it."""
    options.check()
    photos, meter = [Photo(each, options.linear) for each in images], Meter(progress)
    least = max(SMALLEST_SIDE, 2 * (options.kernel_size or 0))
    photos = [each for each in photos if min(each.shape) >= least] or photos
    survey = _measure(photos, options)
    with thread_map(options.threads) as pool:
        search = Search(survey, options, pool, meter.add_search_work)
        if (decision := choose_estimate(search, estimate_blur(search))).verdict == "deblurred":
            some, estimate = photos[:: math.ceil(len(photos) / _MOST_CHECKED)], decision.estimate
            changes = [
                Change.of(each, deconvolve_picture(each, estimate, pool=pool)[0], estimate)
                for each in (survey, *(_measure([photo], options) for photo in some[1:]))
            ]
            decision, _ = decide(search, decision, changes)
    meter.advance(1)
    return decision


def remove_shared_blur(
    image: ArrayLike, shared: Decision, options: Options, progress: Progress
) -> Result:
    """Remove what `find_blur` found in several pictures, of which this may be one."""
    options, photo = replace(options, amount=shared.amount), Photo(image, options.linear)
    with thread_map(options.threads) as pool:
        image, own = remove_known_blur(photo, shared.estimate.kernel, options, pool, progress)
    # One sharp picture among them makes the set look sharp, which says nothing of this one.
    verdict = "uncertain" if shared.verdict in ("sharp", "soft") else shared.verdict
    return image, replace(shared, verdict=verdict, estimate=own.estimate, shown=own.shown)


def remove_from_stack(stack: Stack, options: Options, progress: Progress = no_progress) -> Result:
    """Each volume or plane in turn. The decision's kernel is the mean of the channels' own."""
    decisions, meter = list[Decision](), Meter(progress)
    with thread_map(options.threads) as pool:
        for number, (values, kernel, out) in enumerate(stack.pieces):
            report = portion(meter.advance, number, len(stack.pieces))
            if values.ndim == 3:
                out[...], decision = _remove_from_volume(values, kernel, options, pool, report)
            else:
                photo = Photo(values, options.linear)
                out[...], decision = remove_known_blur(photo, kernel, options, pool, report)
            decisions.append(decision)
    meter.advance(1)
    warnings = tuple(dict.fromkeys(text for each in decisions for text in each.warnings))
    estimate = decisions[0].estimate
    if stack.kernels:
        kernel, shape = mean_kernel(stack.kernels), stack.pieces[0][0].shape[-2:]
        estimate = replace(estimate, poses=Poses.of(kernel), field=Field.uniform(kernel, shape))
    return stack.result, replace(Decision.to_remove(estimate, options.amount), warnings=warnings)


def merge_burst(
    images: Iterable[ArrayLike | Frame],
    options: Options,
    reference: int | None = None,
    most: int = MOST_FRAMES,
    progress: Progress = no_progress,
    estimator: Estimator | None = None,
) -> tuple[Merged, Pixels]:
    """The result, and the reference as it came. A `Frame` stands for one that is left out."""
    options.check()
    sorting = Sorting(reference, most)
    with thread_map(options.threads) as pool:
        for image in images:
            sorting.add(image.reason if isinstance(image, Frame) else Photo(image, options.linear))
        used, reasons = sorting.finish(pool)
        photo = next(iter(used.values())).photo
        survey = measure_pictures([photo])
        meter = Meter(progress, len(used) * math.prod(photo.shape))
        search = Search(survey, replace(options, strength=1), pool, meter.add_search_work)
        sharp, decision = _remove_best(search, estimate_blur(search), Meter(no_progress))
        alone = (sharp, decision.estimate) if decision.verdict == "deblurred" else None
        given = survey, alone, options.strength, pool, meter.advance, estimator
        return merge_frames(used, reasons, *given), photo.array


def _measure(photos: Sequence[Photo], options: Options) -> Survey:
    for photo in photos:
        if min(photo.shape) >= SMALLEST_SIDE:  # no size would suit a smaller one
            options.check_fits(photo.shape)
    return measure_pictures(photos, options.region)


def _deconvolve(
    survey: Survey, decision: Decision, options: Options, pool: Map, meter: Meter
) -> Result:
    """Where no kernel was refined, the history that a report draws is the deconvolution's."""
    estimate, amount = decision.estimate, decision.amount
    if not amount:
        meter.advance(1)
        return survey.photo.array.copy(), decision
    scored = bool(options.shown) and not estimate.is_refined
    given = amount, options.strength, pool, meter.advance, scored
    image, history = deconvolve_picture(survey, estimate, *given)
    meter.advance(1)
    estimate = replace(estimate, history=history) if scored else estimate
    return image, replace(decision, estimate=estimate)


def _remove_from_volume(
    values: Pixels, psf: Known, options: Options, pool: Map, progress: Progress
) -> Result:
    amount, psf = 1 if options.amount is None else options.amount, np.asarray(psf)
    given = amount, options.strength, pool, progress, bool(options.shown)
    result, history = deconvolve_counts(values, psf, *given)
    top = np.iinfo(result.dtype).max if result.dtype.kind != "f" else math.nan
    is_clipped = bool(result.max() == top and ((result == top) & (values < top)).any())
    warning = f"its peaks rose beyond {result.dtype}, and were clipped; give it as floats"
    estimate = BlurEstimate(Poses.of(mean_kernel([psf])), history=history)
    return result, Decision("deblurred", estimate, amount, warnings=(warning,) * is_clipped)


def _remove_from_colours(photo: Photo, psf: Psf, options: Options, progress: Progress) -> Result:
    """Each colour with its own kernel. A grey picture gets their mean."""
    image, channels = photo.array.copy(), 3 if np.atleast_3d(photo.array).shape[2] > 2 else 1
    if isinstance(psf, Measured) and channels == 1 and not psf.is_deep(1):
        psf = Measured((mean_kernel(psf.channels),))
    colours = np.atleast_3d(np.asarray(image))[..., :channels]
    holes = np.broadcast_to(~photo.present()[..., None], colours.shape)
    stack = Stack(np.ma.MaskedArray(colours, holes), "YXC", psf, options.voxel_size)
    found, decision = remove_from_stack(stack, options, progress)
    colours[:] = np.asarray(found)
    return image, decision
